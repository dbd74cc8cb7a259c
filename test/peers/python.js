import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The peers' interpreter, and an environment in which it finds without_timm.py. */
export function peerPython() {
  const venv = process.env.PEERS_VENV ?? join(homedir(), '.cache/physics-nemo-ts/peers');
  const python = join(venv, 'bin/python');
  if (!existsSync(python))
    throw new Error(`No Python peers in ${venv}: run test/peers/install.sh.`);
  const PYTHONPATH = fileURLToPath(new URL('.', import.meta.url));
  return { python, env: { ...process.env, PYTHONPATH, PYTHONDONTWRITEBYTECODE: '1' } };
}
