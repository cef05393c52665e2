import { POLICIES, QUANTA } from '../../assignment';
import { type Check, fail, skip } from '../check';

export const BUILD_CHECKS: readonly Check[] = [
  ...POLICIES.map((policy): Check => ({
    id: `build.${policy.toLowerCase()}`,
    title: `SCHEDFLAG=${policy} builds, boots and runs a command`,
    policy,
    judge(exam) {
      if (!exam.lab.system.policies.length) fail('Nothing in the tree depends on SCHEDFLAG.');
      const { lines } = exam.play((trial) => trial.command('echo hello'));
      if (!lines.includes('hello')) fail(`"echo hello" printed "${lines.join(' ')}".`);
    },
  })),
  {
    id: 'build.schedflag',
    title: 'SCHEDFLAG defaults to DEFAULT',
    judge({ lab }) {
      const { policies, defaultPolicy, adjustments } = lab.system;
      if (policies.length === 0) fail('Nothing in the tree depends on SCHEDFLAG.');
      if (!defaultPolicy || adjustments.some((line) => line.includes('SCHEDFLAG=DEFAULT'))) {
        skip(
          'The Makefile does not give SCHEDFLAG one default. See by hand what plain make builds.',
        );
      }
      if (defaultPolicy !== 'DEFAULT') fail(`The Makefile's default is ${defaultPolicy}.`);
    },
  },
  {
    id: 'build.quanta',
    title: `param.h defines QUANTA as ${QUANTA}`,
    judge({ headers: { definedQuanta } }) {
      if (definedQuanta === undefined) fail('param.h has no #define QUANTA.');
      if (Number(definedQuanta) !== QUANTA) fail(`QUANTA is ${definedQuanta}; expected ${QUANTA}.`);
    },
  },
];
