import { POLICIES, QUANTA } from '../../assignment';
import type { Check } from '../check';
import { fail, skip } from '../verdict';
import { sayHello } from '../start-exam';

export const BUILD_CHECKS: readonly Check[] = [
  ...POLICIES.map((policy): Check => ({
    id: `build.${policy.toLowerCase()}`,
    title: `SCHEDFLAG=${policy} builds, boots and runs a command`,
    policy,
    judge(exam) {
      const { lines } = exam.play(sayHello);
      if (!lines.includes('hello')) fail(`"echo hello" printed "${lines.join(' ')}".`);
    },
  })),
  {
    id: 'build.schedflag',
    title: 'SCHEDFLAG defaults to DEFAULT',
    judge({ lab, headers }) {
      const { defaultPolicy, adjustments } = lab.system;
      if (!headers.readsSchedFlag) fail('The Makefile never reads SCHEDFLAG.');
      if (
        !defaultPolicy ||
        /^\d+$/.test(defaultPolicy) ||
        adjustments.some((line) => line.includes('SCHEDFLAG=DEFAULT'))
      ) {
        skip(
          'The default of SCHEDFLAG cannot be read from the Makefile. See by hand what plain make builds.',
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
