import { load } from 'cheerio';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundledTree } from '../../src/build';
import {
  type Comparison,
  comparePolicies,
  comparisonAsHtml,
  comparisonAsText,
} from '../../src/coursework';
import type { PageData } from '../../src/coursework/page/messages';
import { cli } from '../build/sandbox';
import { copyBundledTree, scratchFolder } from '../support/scratch';
import { edit } from '../support/tree-edits';
import { treeWith } from './mutants';

describe('compare', function () {
  this.timeout(600_000);

  describe('of sanity', () => {
    let comparison: Comparison;
    before(() => {
      const { status, stdout, stderr } = cli([
        'compare',
        bundledTree(),
        '-c',
        'sanity 1',
        '--json',
      ]);
      assert.equal(status, 0, stderr);
      comparison = JSON.parse(stdout) as Comparison;
    });

    it("agrees with wait2's counts under each policy", () => {
      const { policies } = comparison;
      assert.equal(policies.map(({ name }) => name).join(), 'DEFAULT,FCFS,SML,DML');
      for (const { processes, output } of policies) {
        const children = processes.filter(({ kind }) => kind !== 'sanity');
        const traced = children.map(({ pid, kind, sampled: { ready, run, sleep } }) => {
          return `pid ${pid} ${kind} ready ${ready} run ${run} sleep ${sleep}`;
        });
        assert.equal(traced.length, 3);
        assert.deepEqual(traced, output.filter((line) => line.startsWith('pid')).sort());
        // Sampling can miss at most a tick for each turn.
        for (const child of children) {
          for (const time of ['ready', 'run', 'sleep'] as const) {
            assert.ok(Math.abs(child[time] - child.sampled[time]) <= child.turns);
          }
        }
      }
    });

    it("leads with sanity's own averages, in the text and in the page", () => {
      const printed = ['CPU', 'S-CPU', 'IO'].flatMap((kind) =>
        comparison.policies.map(({ name, output }) => {
          const line = output.find((each) => each.startsWith(`average ${kind} `)) ?? '';
          const [sleep, ready, turnaround] = line.match(/[\d.]+/g) ?? [];
          return [name, ready, sleep, turnaround];
        }),
      );
      const text = comparisonAsText(comparison);
      const inText = [...text.matchAll(/([A-Z]+) +1 +(\S+) +\S+ +(\S+) +(\S+)/g)];
      assert.deepEqual(
        inText.slice(0, 12).map((match) => match.slice(1)),
        printed,
      );

      const select = load(comparisonAsHtml(comparison));
      const inPage = select('#averages th[scope=row]')
        .toArray()
        .map((policy) => {
          const [ready, , sleep, turnaround] = select(policy).nextAll();
          return [policy, ready, sleep, turnaround].map((cell) => select(cell).text());
        });
      assert.deepEqual(inPage.slice(0, 12), printed);
    });

    it('shows that DML keeps a sleeper waiting less than round robin does', () => {
      const [roundRobin, , , dml] = comparison.policies.map(
        ({ averages }) => averages.find(({ kind }) => kind === 'IO')!.ready,
      );
      assert.ok(dml < roundRobin, `${dml} against ${roundRobin}`);
    });
  });

  it('writes one page that needs no other file, in which names stay text', () => {
    const folder = scratchFolder();
    const tree = copyBundledTree(join(folder, '<img src=x>'));
    const page = join(folder, 'page.html');
    const commands = ['-c', 'echo </script><img>'];
    assert.equal(cli(['compare', tree, ...commands, '--html', page]).status, 0);
    const select = load(readFileSync(page, 'utf8'));
    assert.equal(select('title').text(), 'Schedulers compared: <img src=x>');
    assert.match(select('details pre').first().text(), /\$ echo <\/script><img>/);
    assert.deepEqual([select('img, [src], [href]').length, select('script').length], [0, 2]);
  });

  it("keeps a process's name text, and reports each policy's own trouble", async () => {
    const name = '</script><img>';
    const tree = treeWith([
      edit('kernel/exec.c', 'base_name(path), sizeof', `0 ? base_name(path) : "${name}", sizeof`),
      edit('kernel/policy_fcfs.c', '#endif', 'int broken = ;\n#endif'),
      edit('kernel/sysproc.c', 'int sys_kill(void) {', '$&\n#ifdef SML\npanic("no");\n#endif\n'),
    ]);
    const comparison = await comparePolicies({ tree, commands: ['kill 99'] });
    assert.deepEqual(
      comparison.policies.map(({ problem }) => problem?.kind),
      [undefined, 'build', 'crash', undefined],
    );
    const select = load(comparisonAsHtml(comparison));
    assert.equal(select('#averages tbody th').first().text(), `${name} × 1`);
    assert.equal(select('img').length, 0);
    const { timelines } = JSON.parse(select('#data').text()) as PageData;
    assert.equal(timelines[0].schedule.processes[0].name, name);
  });

  it('gives up on a command that waits for a key', () => {
    const { status, stderr } = cli(['compare', bundledTree(), '-c', 'cat']);
    assert.equal(status, 124);
    assert.match(stderr, /DEFAULT: The command did not end[^]*cat \(pid 3\) is SLEEPING/);
  });
});
