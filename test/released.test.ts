import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { openNetcdf } from '../src/formats/netcdf-reader.js';
import { downscale, loadModel } from '../src/node.js';
import { fixture, scratchFolder } from './support/files.js';
import { expectClose, noise } from './support/tensors.js';

// What a release wrote must open in every later one. If this fails, migrate: never regenerate.
const scratch = scratchFolder();
const released = (...parts) => fixture('released', ...parts);

async function members(path) {
  const file = await openNetcdf(path);
  const values = file.variables.get('prediction/field').read();
  file.close();
  return values;
}

describe.each(readdirSync(released()))('files of %s', (release) => {
  test.each(['model.mdlus', 'model.safetensors'])('%s gives its output', async (name) => {
    const model = await loadModel(released(release, name));
    const expected = JSON.parse(readFileSync(released(release, 'model-output.json'), 'utf8'));
    expectClose(model.forward(noise([2, 3])), expected);
  });

  describe.each(['sfm', 'corrdiff'])('the %s run', (name) => {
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
      const { variables, ...rest } = JSON.parse(readFileSync(`${original}/scores.json`, 'utf8'));
      const scores = await downscale.score({ dir });
      expect(scores).toMatchObject(rest);
      expect(scores.variables.field.crps).toBeCloseTo(variables.field.crps, 6);
      expectClose(
        await members(await downscale.generate({ dir })),
        await members(`${original}/predictions.nc`),
        1e-3,
      );
    });

    test('goes on from its training checkpoints', async () => {
      for (const file of ['run.safetensors', 'denoiser.mdlus'])
        rmSync(`${dir}/checkpoints/${file}`);
      await downscale({ dir });
      expectClose(
        await members(`${dir}/predictions.nc`),
        await members(`${original}/predictions.nc`),
        1e-3,
      );
    });
  });
});
