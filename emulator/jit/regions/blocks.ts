import type { RegionSite } from './region-finder';

/** Sites that always run one after another. */
export class BasicBlock {
  readonly sites: RegionSite[] = [];
  readonly successors: BasicBlock[] = [];
  readonly predecessors: BasicBlock[] = [];
  /** Its place in reverse postorder, so every cycle has an edge to a block that is no later. */
  order = 0;
  /** A block that has one predecessor takes over the steps not yet charged to the budget. */
  unchargedSteps = 0;
  /** The loop that it is a header of. */
  loop: RegionLoop | undefined = undefined;

  get last(): RegionSite {
    return this.sites[this.sites.length - 1];
  }
}

/** A cycle of blocks. If it can be entered at several headers, its code begins by choosing one. */
export class RegionLoop {
  constructor(
    readonly headers: readonly BasicBlock[],
    readonly body: readonly FlowNode[],
  ) {}
}

export type FlowNode = BasicBlock | RegionLoop;

export function sitesOf(node: FlowNode): RegionSite[] {
  return node instanceof BasicBlock ? node.sites : node.body.flatMap(sitesOf);
}

export const MAX_TIGHT_SITES = 32;

/** A tight loop is so small that it is worth more code to save a few of the host's instructions. */
export function isTight(loop: RegionLoop): boolean {
  return sitesOf(loop).length <= MAX_TIGHT_SITES;
}

/** The blocks that can be reached from the entry, by their first site, in reverse postorder. */
export function formBlocks(sites: readonly RegionSite[]): Map<RegionSite, BasicBlock> {
  const arrivals = new Map<RegionSite, number>([[sites[0], 1]]);
  for (const { edges } of sites)
    for (const { to } of edges) if (to) arrivals.set(to, (arrivals.get(to) ?? 0) + 1);

  const blocks = new Map<RegionSite, BasicBlock>();
  const postorder: BasicBlock[] = [];
  const visit = (first: RegionSite): BasicBlock => {
    const block = new BasicBlock();
    blocks.set(first, block);
    for (let site: RegionSite | undefined = first; site;) {
      block.sites.push(site);
      const { ir, edges }: RegionSite = site;
      const only: RegionSite | undefined =
        ir.isDirect && edges.length === 1 ? edges[0].to : undefined;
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
      block.unchargedSteps = from.unchargedSteps + from.sites.length;
  });
  return new Map(postorder.map((block) => [block.sites[0], block]));
}

/** Strongly connected components, in an order in which every edge between them points forward. */
function components(
  blocks: readonly BasicBlock[],
  isCut: (to: BasicBlock) => boolean,
): BasicBlock[][] {
  // Kosaraju's method. The first pass is needed anew since cutting edges changes the postorder.
  const inside = new Set(blocks);
  const unvisited = new Set(blocks);
  const postorder: BasicBlock[] = [];
  const forwards = (block: BasicBlock): void => {
    if (!unvisited.delete(block)) return;
    for (const successor of block.successors) if (!isCut(successor)) forwards(successor);
    postorder.push(block);
  };
  blocks.forEach(forwards);

  const found: BasicBlock[][] = [];
  const backwards = (block: BasicBlock, component: BasicBlock[]): BasicBlock[] => {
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
export function arrange(
  blocks: readonly BasicBlock[],
  headers: readonly BasicBlock[] = [],
): FlowNode[] {
  return components(blocks, (to) => headers.includes(to)).map((component) => {
    const [first] = component;
    if (component.length === 1 && (headers.includes(first) || !first.successors.includes(first)))
      return first;
    const members = new Set(component);
    const entries = component.filter(
      (block) => block.order === 0 || block.predecessors.some((from) => !members.has(from)),
    );
    const loop = new RegionLoop(entries, arrange(component, entries));
    for (const entry of entries) entry.loop = loop;
    return loop;
  });
}
