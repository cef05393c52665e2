/** The rows of the Findings view. No label, description or tooltip is read as markup. */

import * as vscode from 'vscode';
import { type Finding, FINDING_TITLES, type FindingPlace, lineOf } from '../../analyses/findings';
import type { FindingSource } from './board';

const { Collapsed, Expanded, None } = vscode.TreeItemCollapsibleState;

/** What a click on a row goes to. `depth` counts frames of the place's stack. */
export interface PlaceLink {
  readonly source: FindingSource;
  readonly finding: Finding;
  readonly place: FindingPlace;
  readonly depth: number;
}

export class FindingsItem extends vscode.TreeItem {
  children: FindingsItem[] = [];
  finding?: Finding;

  constructor(
    readonly parent: FindingsItem | undefined,
    id: string,
    label: string,
    more: Partial<vscode.TreeItem>,
    link?: PlaceLink,
  ) {
    super(label);
    Object.assign(this, more);
    this.id = `${parent?.id ?? ''}/${id}`;
    this.finding = link?.finding;
    if (link) this.command = { command: 'xv6.showPlace', title: 'Go There', arguments: [link] };
  }
}

function placeItem(parent: FindingsItem, link: PlaceLink, index: number): FindingsItem {
  const { place } = link;
  const item = new FindingsItem(
    parent,
    String(index),
    lineOf(place),
    {
      description: `${place.thread} ${place.description}`,
      tooltip: `${place.thread} ${place.description}, in ${place.function} (${lineOf(place)})`,
      collapsibleState: place.stack.length > 0 ? Collapsed : None,
    },
    link,
  );
  item.children = place.stack.map((frame, depth) => {
    const where = frame.file === undefined ? [] : [lineOf(frame)];
    const trap = frame.trap && depth > 0 ? [`before the ${frame.trap}`] : [];
    const description = [...where, ...trap].join(', ');
    return new FindingsItem(
      item,
      String(depth),
      frame.function,
      { description },
      { ...link, depth },
    );
  });
  return item;
}

function findingItem(
  parent: FindingsItem | undefined,
  source: FindingSource,
  finding: Finding,
): FindingsItem {
  const { kind, key, message, details, places } = finding;
  const links = places.map((place) => ({ source, finding, place, depth: 0 }));
  const [icon, color] = kind === 'fault' ? ['warning', 'Warning'] : ['error', 'Error'];
  const item = new FindingsItem(
    parent,
    `${source.id} ${key}`,
    FINDING_TITLES[kind],
    {
      description: message.replace(`${FINDING_TITLES[kind]}: `, ''),
      tooltip: [message, ...details].join('\n'),
      iconPath: new vscode.ThemeIcon(
        icon,
        new vscode.ThemeColor(`problems${color}Icon.foreground`),
      ),
      // A crash has one place, which its own row goes to.
      collapsibleState: links.length === 0 ? None : finding.crashReport ? Collapsed : Expanded,
    },
    links.at(0),
  );
  item.finding = finding;
  item.children = links.map((link, index) => placeItem(item, link, index));
  return item;
}

function itemsOf(source: FindingSource, parent?: FindingsItem): FindingsItem[] {
  const iconPath = new vscode.ThemeIcon('info');
  return [
    ...source.findings.map((finding) => findingItem(parent, source, finding)),
    ...source.notices.map(
      (notice) => new FindingsItem(parent, `${source.id} ${notice}`, notice, { iconPath }),
    ),
  ];
}

/** Sources get a row of their own only if there are several. */
export function rootItems(sources: readonly FindingSource[]): FindingsItem[] {
  if (sources.length === 1) return itemsOf(sources[0]);
  return sources.map((source) => {
    const item = new FindingsItem(undefined, String(source.id), source.title, {
      collapsibleState: Expanded,
    });
    item.children = itemsOf(source, item);
    return item;
  });
}
