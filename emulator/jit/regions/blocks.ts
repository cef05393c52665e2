import type { Site } from './region-finder';

/** Sites that always run one after another. */
export class Block {
  readonly sites: Site[] = [];
  readonly successors: Block[] = [];
  readonly predecessors: Block[] = [];
  /** In reverse postorder, so every cycle has an edge to a block that is no later. */
  order = 0;
  /** Steps before it that are not yet off the budget, as can be if there is one way to it. */
  unpaidSteps = 0;
  /** The loop that it is a way into. */
  loop: Loop | undefined = undefined;

  get last(): Site {
    return this.sites[this.sites.length - 1];
  }
}

/** With several headers, it begins by choosing one. */
export class Loop {
  constructor(
    readonly headers: readonly Block[],
    readonly body: readonly Shape[],
  ) {}
}

export type Shape = Block | Loop;

export function sitesOf(shape: Shape): Site[] {
  return shape instanceof Block ? shape.sites : shape.body.flatMap(sitesOf);
}

export const MAX_TIGHT_SITES = 32;

/** Whether it is worth more code to save a few of the host's instructions. */
export function isTight(loop: Loop): boolean {
  return sitesOf(loop).length <= MAX_TIGHT_SITES;
}

/** The blocks that can be reached from the entry, by their first site, in reverse postorder. */
export function formBlocks(sites: readonly Site[]): Map<Site, Block> {
  const arrivals = new Map<Site, number>([[sites[0], 1]]);
  for (const { edges } of sites)
    for (const { to } of edges) if (to) arrivals.set(to, (arrivals.get(to) ?? 0) + 1);

  const blocks = new Map<Site, Block>();
  const postorder: Block[] = [];
  const visit = (first: Site): Block => {
    const block = new Block();
    blocks.set(first, block);
    for (let site: Site | undefined = first; site;) {
      block.sites.push(site);
      const { recording, edges }: Site = site;
      const only: Site | undefined =
        recording.isDirect && edges.length === 1 ? edges[0].to : undefined;
      site = only && arrivals.get(only) === 1 ? only : undefined;
    }
    for (const { to } of block.last.edges) {
      if (!to) continue;
      const successor = blocks.get(to) ?? visit(to);
      block.successors.push(successor);
      successor.predecessors.push(block);
    }
    postorder.push(block);
    return block;
  };
  visit(sites[0]);
  postorder.reverse().forEach((block, order) => {
    block.order = order;
    const [from] = block.predecessors;
    if (order > 0 && block.predecessors.length === 1)
      block.unpaidSteps = from.unpaidSteps + from.sites.length;
  });
  return new Map(postorder.map((block) => [block.sites[0], block]));
}

/** Strongly connected components, in an order in which every edge between them points forward. */
function components(blocks: readonly Block[], isCut: (to: Block) => boolean): Block[][] {
  // Kosaraju's method. The first pass is needed anew since cutting edges changes the postorder.
  const inside = new Set(blocks);
  const unvisited = new Set(blocks);
  const postorder: Block[] = [];
  const forwards = (block: Block): void => {
    if (!unvisited.delete(block)) return;
    for (const successor of block.successors) if (!isCut(successor)) forwards(successor);
    postorder.push(block);
  };
  blocks.forEach(forwards);

  const found: Block[][] = [];
  const backwards = (block: Block, component: Block[]): Block[] => {
    if (!inside.delete(block)) return component;
    component.push(block);
    if (!isCut(block))
      for (const predecessor of block.predecessors) backwards(predecessor, component);
    return component;
  };
  for (const block of postorder.reverse()) if (inside.has(block)) found.push(backwards(block, []));
  return found;
}

/**
 * Arranges blocks as nested loops with only forward jumps besides, as WebAssembly demands. A cycle
 * becomes a loop, and its body is arranged in the same way once the edges to its headers are cut.
 */
export function arrange(blocks: readonly Block[], headers: readonly Block[] = []): Shape[] {
  return components(blocks, (to) => headers.includes(to)).map((component) => {
    const [first] = component;
    if (component.length === 1 && (headers.includes(first) || !first.successors.includes(first)))
      return first;
    const members = new Set(component);
    const entries = component.filter(
      (block) => block.order === 0 || block.predecessors.some((from) => !members.has(from)),
    );
    const loop = new Loop(entries, arrange(component, entries));
    for (const entry of entries) entry.loop = loop;
    return loop;
  });
}
