import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';

const sfmSampler =
  (sampler) =>
  ({ denoiser_net, encoder_net, img_lr }, options, rng) =>
    sampler({ denoiserNet: denoiser_net, encoderNet: encoder_net }, img_lr, { ...options, rng });

const edmSampler =
  (sampler) =>
  ({ net, latents, img_lr, mean_hr }, { patching, ...options }, rng) =>
    sampler(net, latents, img_lr, {
      ...options,
      rng,
      meanHr: mean_hr,
      patching: patching && new nemo.GridPatching2D(patching),
    });

/** Our form of each `call` in the reference cases, by the case's `function`. */
export const FUNCTIONS = {
  'Module.save': ({ net, x, t, condition }) => net.forward(x, t, condition),
  EDMLoss: ({ net, images }, options, rng) =>
    new nemo.EDMLoss(options).forward(net, images, undefined, undefined, { rng }),
  RegressionLoss: ({ net, img_clean, img_lr }) =>
    new nemo.RegressionLoss().forward(net, img_clean, img_lr),
  ResidualLoss: ({ net, regression_net, img_clean, img_lr }, options, rng) =>
    new nemo.ResidualLoss({ ...options, regressionNet: regression_net }).forward(
      net,
      img_clean,
      img_lr,
      { rng },
    ),
  deterministic_sampler: edmSampler(nemo.deterministicSampler),
  stochastic_sampler: edmSampler(nemo.stochasticSampler),
  GridPatching2D({ image, additional, patches }, options) {
    const patching = new nemo.GridPatching2D(options);
    return [patching.apply(image), patching.apply(image, additional), patching.fuse(patches, 2)];
  },
  'crps, kcrps': ({ pred, pred_dim1, obs }) => [
    nemo.crps(pred, obs, { biased: true }),
    nemo.crps(pred, obs, { biased: false }),
    nemo.crps(pred_dim1, obs, { dim: 1, biased: false }),
    nemo.crps(pred, obs),
  ],
  async cos_zenith_angle({ lat, lon }, { times }) {
    const [lons, lats] = await Promise.all(tf.meshgrid(lon, lat).map((x) => x.data()));
    const maps = times.map((time) => nemo.cosZenithAngle(new Date(time), lons, lats));
    return tf.tensor(maps).reshape([times.length, lat.size, lon.size]);
  },
  GeometricL2Loss({ pred, true: target }, options) {
    const loss = new nemo.GeometricL2Loss(options);
    return [
      loss.forward(pred, target),
      tf.tensor(
        loss.weights,
        pred.shape.map((n, d) => (d === pred.rank - 2 ? n : 1)),
      ),
    ];
  },
  'graphcast.utils.graph_utils'({ latlon, xyz, theta }) {
    const rad = nemo.deg2rad(latlon);
    const [lat, lon] = tf.unstack(rad, 1);
    return [
      rad,
      nemo.rad2deg(theta),
      nemo.latlon2xyz(latlon),
      nemo.latlon2xyz(rad, 2, 'rad'),
      nemo.xyz2latlon(xyz),
      nemo.xyz2latlon(xyz.mul(2), 2, 'rad'),
      nemo.azimuthalAngle(lon),
      nemo.polarAngle(lat),
      ...['x', 'y', 'z'].map((axis) => nemo.geospatialRotation(xyz, theta, axis)),
    ];
  },
  'graphcast.utils': () =>
    nemo
      .icosahedralMeshes(2)
      .flatMap(({ vertices, faces }) => [
        vertices,
        faces,
        nemo.getFaceCentroids(vertices, faces),
        ...nemo.cellToAdj(faces),
      ])
      .map((values) => tf.tensor(values)),
  SongUNet: ({ net, x, noise_labels }) => net.train().forward(x, noise_labels),
  SFMLoss: ({ denoiser_net, encoder_net, img_clean, img_lr }, options, rng) =>
    new nemo.SFMLoss(options).forward(denoiser_net, encoder_net, img_clean, img_lr, { rng }),
  SFMEncoderLoss: ({ encoder_net, img_clean, img_lr }, options) =>
    new nemo.SFMEncoderLoss(options).forward(undefined, encoder_net, img_clean, img_lr),
  SFM_encoder_sampler: sfmSampler(nemo.sfmEncoderSampler),
  SFM_Euler_sampler: sfmSampler(nemo.sfmEulerSampler),
  SFM_Euler_sampler_Adaptive_Sigma: sfmSampler(nemo.sfmEulerSamplerAdaptiveSigma),
  'SFMPrecondSR.update_sigma_max': ({ net, values }) =>
    tf.tensor(
      values.arraySync().map((row) => {
        net.updateSigmaMax(row);
        return net.getSigmaMax();
      }),
    ),
};
