import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { coastal, downscale, forecast, interpolate, loadModel, verifyRun } from '../src/node.js';
import { fixture, readVariable, scratchFolder } from './support/files.js';
import { expectClose, noise } from './support/tensors.js';

// What a release wrote must open in every later one. If this fails, migrate: never regenerate.
const scratch = scratchFolder();
const released = (...parts) => fixture('released', ...parts);

const members = async (path) => (await readVariable(path, 'prediction/field')).values;

describe.each(readdirSync(released()))('files of %s', (release) => {
  test.each(['model.mdlus', 'model.safetensors'])('%s gives its output', async (name) => {
    const model = await loadModel(released(release, name));
    const expected = JSON.parse(readFileSync(released(release, 'model-output.json'), 'utf8'));
    expectClose(model.forward(noise([2, 3])), expected);
  });

  describe.each([
    ['sfm', downscale, 'denoiser'],
    ['kriging', downscale, 'denoiser'],
    ['corrdiff', downscale, 'denoiser'],
    ['interpolate', interpolate, 'model'],
    ['forecast', forecast, 'model'],
  ])('the %s run', (name, recipe: typeof downscale, network) => {
    const [original, dir] = [released(release, name), scratch(release, name)];
    const cwd = process.cwd();

    // The paths in these configs were made relative, so that they hold in any checkout.
    beforeEach(() => {
      rmSync(scratch(release), { recursive: true, force: true });
      cpSync(released(release), scratch(release), { recursive: true });
      process.chdir(scratch(release));
    });
    afterEach(() => process.chdir(cwd));

    test('is scored as it was, and makes the same members', async () => {
      const roughly = (_, value) => (typeof value === 'number' ? expect.closeTo(value, 5) : value);
      const scores = JSON.parse(readFileSync(`${original}/scores.json`, 'utf8'), roughly);
      expect(JSON.parse(JSON.stringify(await recipe.score({ dir })))).toMatchObject(scores);
      expectClose(
        await members(await recipe.generate({ dir })),
        await members(`${original}/predictions.nc`),
        1e-3,
      );
    });

    test('goes on from its training checkpoints', async () => {
      for (const file of ['run.safetensors', `${network}.mdlus`])
        rmSync(`${dir}/checkpoints/${file}`);
      await recipe({ dir });
      expectClose(
        await members(`${dir}/predictions.nc`),
        await members(`${original}/predictions.nc`),
        1e-3,
      );
    });
  });
});

test.each(readdirSync(released()))(
  'the coastal run of %s verifies, and makes the same scenarios',
  async (release) => {
    const [original, dir] = [released(release, 'coastal'), scratch(release, 'coastal-run')];
    const { validation } = JSON.parse(readFileSync(`${original}/scores.json`, 'utf8'));
    const verified = await verifyRun({
      dir: original,
      publicKeys: released(release, 'coastal-public-keys.json'),
    });
    expect(verified).toMatchObject({ approved: validation.approved, hash: validation.ledgerHash });
    cpSync(original, dir, { recursive: true });
    rmSync(`${dir}/checkpoints/run.safetensors`);
    await coastal({ dir, keys: scratch('keys') });
    const [now, then] = await Promise.all(
      [dir, original].map((run) => readVariable(`${run}/predictions.nc`, 'prediction/depth')),
    );
    expectClose(now.values, then.values, 1e-3);
  },
);
