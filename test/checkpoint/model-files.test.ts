import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { readModelFile, writeModelFile } from '../../src/formats/model-file.js';
import * as nemo from '../../src/index.js';
import { loadModel, loadModelWeights, saveModel } from '../../src/node.js';
import { currentRng } from '../../src/ops/rng.js';
import { fixture, scratchFolder } from '../support/files.js';
import { expectClose, expectNoLeak, noise, randomise, TINY_UNET } from '../support/tensors.js';

const scratch = scratchFolder();
const makeNet = (options = {}) =>
  new nemo.SongUNetPosEmbd({ ...TINY_UNET, inChannels: 6, outChannels: 2, ...options });
const run = (net) => net.forward(noise([1, 2, 4, 6]), tf.ones([1]));

test.each([['net.mdlus'], ['net.safetensors'], ['old.mdlus', { format: 'mdlus-tar' }]])(
  '%s rebuilds the model, from its path or its bytes',
  async (name, options = undefined) => {
    const net = randomise(makeNet({ embeddingType: 'fourier' })).eval();
    await saveModel(net, scratch('new', name), options);
    const { buffer } = new Uint8Array(readFileSync(scratch('new', name)));
    for (const loaded of [await loadModel(scratch('new', name)), await nemo.loadModel(buffer)]) {
      expect(loaded.options).toEqual(net.options);
      expectClose(run(loaded), run(net), 0);
    }
  },
);

test('a .pt file fills a model, and says so when asked to build one', async () => {
  const [net, other] = [randomise(makeNet()).eval(), makeNet().eval()];
  await saveModel(net, scratch('net.pt'));
  await expectNoLeak(() => loadModelWeights(other, scratch('net.pt')));
  expectClose(run(other), run(net), 0);
  await expect(loadModel(scratch('net.pt'))).rejects.toThrow(
    /net.pt: it holds weights alone.*loadModelWeights/,
  );
  await expect(loadModelWeights(makeNet({ outChannels: 3 }), scratch('net.pt'))).rejects.toThrow(
    /wrong shape: dec.4x4_aux_conv.weight/,
  );
});

test("a user's class saves with the modules in its options, and loads once it is registered", async () => {
  class Scaled extends nemo.Module<{ innerNet: nemo.Linear; myGain: number }> {
    inner = this.addModule('inner', this.options.innerNet);
    forward = (x) => this.inner.forward(x).mul(this.options.myGain);
  }
  const net = new Scaled({
    innerNet: new nemo.Linear({ inFeatures: 2, outFeatures: 3 }),
    myGain: 2,
  });
  const bytes = await nemo.serializeModel(net);
  await expectNoLeak(() =>
    expect(loadModel(bytes)).rejects.toThrow(
      /holds a "Scaled", which is not one of: .*SongUNet.*registerModule/,
    ),
  );
  nemo.registerModule(Scaled);
  expectClose(
    (await loadModel<Scaled>(bytes)).forward(tf.ones([1, 2])),
    net.forward(tf.ones([1, 2])),
    0,
  );
  await expect(nemo.serializeModel(new nemo.Module({ hook: () => 1 }))).rejects.toThrow(
    /option hook is not JSON/,
  );
});

test('each failure names the file and the cause', async () => {
  const whole = await nemo.serializeModel(makeNet());
  writeFileSync(scratch('cut.mdlus'), whole.subarray(0, whole.length >> 1));
  writeFileSync(scratch('text.mdlus'), 'version https://git-lfs.github.com/spec/v1');
  await expect(loadModel(scratch('cut.mdlus'))).rejects.toThrow(
    /^Cannot read .*cut.mdlus: .*truncated/,
  );
  await expect(loadModel(scratch('text.mdlus'))).rejects.toThrow(/it is not a .mdlus file/);
  await expect(loadModel(scratch('absent.mdlus'))).rejects.toThrow(
    /absent.mdlus: there is no such file/,
  );
  await expect(saveModel('net.mdlus', makeNet())).rejects.toThrow(nemo.ArgumentError);
  await expect(saveModel(makeNet())).rejects.toThrow(/file must be a path/);
  await expect(nemo.loadModel('net.mdlus')).rejects.toThrow(/For a path, import the function from/);
  const file = await readModelFile(whole);
  file.args.__args__.use_magic = true;
  await expect(loadModel(await writeModelFile(file, 'mdlus'))).rejects.toThrow(
    /unknown option "useMagic"/,
  );
});

test('a save that fails leaves no partial file', async () => {
  mkdirSync(scratch('busy', 'net.mdlus'), { recursive: true });
  await expect(saveModel(makeNet(), scratch('busy', 'net.mdlus'))).rejects.toThrow(
    /Cannot write .*it is a folder/,
  );
  expect(readdirSync(scratch('busy'))).toEqual(['net.mdlus']);
});

test("loading leaves the caller's random numbers alone", async () => {
  const untouched = currentRng().clone();
  await loadModel(fixture('parity/functions/song_unet_train_mode/net.mdlus'));
  expect(currentRng().next()).toBe(untouched.next());
});
