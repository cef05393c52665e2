// Builds the bundled system under each policy into dist/, for machines that cannot build it.
import { makeReadyMade } from '../src/build/make-ready-made';

makeReadyMade().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
