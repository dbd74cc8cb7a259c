import sequencer from '@jest/test-sequencer';

const Sequencer = sequencer.default ?? sequencer;
const isLongest = ({ path }) =>
  Number(/(conformance|package|real-data|time-recipes)\.test\.ts$/.test(path));

/** Starts the longest suites first, so that no worker ends alone with one. */
export default class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => isLongest(b) - isLongest(a));
  }
}
