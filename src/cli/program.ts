import { setTimeout as sleep } from 'node:timers/promises';
import { version_core as tensorflowVersion } from '@tensorflow/tfjs-core';
import { Command, CommanderError } from 'commander';
import { type BackendName, init } from '../backend/init.js';
import { nodeRequire } from '../backend/node-runtime.js';
import { PhysicsNemoError } from '../core/errors.js';
import { DistributedManager } from '../distributed/manager.js';
import { groupOf } from '../parallel/process-group.js';
import { isFirstRank } from '../recipes/ranks.js';
import { addInspect } from './inspect.js';
import { Interrupted } from './recipe-command.js';
import { addRecipes } from './recipes.js';
import { addVerify } from './verify.js';

/** Bad input fails on every rank. A launcher can take this long to end the others once rank 0 has said so. */
const PATIENCE_MS = 3000;

/** A command whose errors also list what would have been right. */
class HelpfulCommand extends Command {
  override createCommand(name?: string): Command {
    return new HelpfulCommand(name);
  }

  override error(message: string, details?: { code?: string }): never {
    const choices = {
      'commander.unknownOption': this.options.map((option) => option.long),
      'commander.unknownCommand': this.commands.map((command) => command.name()),
    }[details?.code ?? ''];
    const text = message.replace('\n', ' ');
    if (!choices?.length) return super.error(text, details);
    const takesSettings = this.registeredArguments.some((own) => own.name() === 'key=value');
    const more = takesSettings ? ' Give other settings as key=value: --help lists them.' : '';
    return super.error(`${text}. The choices are: ${choices.join(', ')}.${more}`, details);
  }
}

async function showInfo(version: string, backend?: BackendName): Promise<void> {
  const info = await init({ backend });
  const rows = {
    backend: info.backend,
    ...(info.device && { device: info.device }),
    'vector width': `${info.vectorWidth}${info.instructionSet ? ` (${info.instructionSet})` : ''}`,
    threads: info.threads,
    ...(info.memoryLimit && { 'memory limit': `${info.memoryLimit / 2 ** 20} MB` }),
    'physics-nemo-ts': version,
    'TensorFlow.js': tensorflowVersion,
    Node: process.versions.node,
  };
  for (const [name, value] of Object.entries(rows)) console.log(`${name.padEnd(17)}${value}`);
}

/** Runs the command line, and resolves to its exit code. Only a bug of ours rejects. */
export async function runProgram(args: string[]): Promise<number> {
  const { version } = nodeRequire()?.('@org/physics-nemo-ts/package.json') as { version: string };
  const program = new HelpfulCommand('physics-nemo')
    .description('Physics-ML recipes for weather and climate data.')
    .version(version)
    .configureOutput({
      writeOut: (text) => isFirstRank() && process.stdout.write(text),
      writeErr: (text) => isFirstRank() && process.stderr.write(text),
    })
    .exitOverride();
  addRecipes(program);
  const isRecipe = program.commands.some((command) => command.name() === args[0]);
  addInspect(program);
  addVerify(program);
  program
    .command('info')
    .description('show the backend, vector width, threads and versions')
    .option('--backend <name>', 'check that this backend starts')
    .action(({ backend }: { backend?: BackendName }) => showInfo(version, backend));

  try {
    // Before the flags are read, so that only one rank complains of them.
    if (isRecipe) DistributedManager.initialize();
    await program.parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode;
    if (!(error instanceof PhysicsNemoError || error instanceof Interrupted)) throw error;
    const [message, code] =
      error instanceof Interrupted
        ? [error.message, error.exitCode]
        : [`error: ${error.message}`, 1];
    if (!isFirstRank()) await sleep(PATIENCE_MS);
    if (groupOf().size > 1) DistributedManager.abort(message, code);
    console.error(message);
    return code;
  }
}
