import * as portable from '../src/index.js';
import * as node from '../src/node.js';

// Whatever is exported is supported for good: add to this snapshot on purpose, and never remove.
test('the public names', () => {
  expect({
    portable: Object.keys(portable).sort(),
    node: Object.keys(node).sort(),
  }).toMatchSnapshot();
});
