import { resolveTarget } from '../../core/databases/target.ts';
import { Hooks } from '../../core/engine/hooks.ts';
import type { Options } from '../../core/engine/options.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { checkFiles } from '../../core/engine/workspace.ts';
import { GomisqlError } from '../../core/errors.ts';
import { readText } from '../../core/project/load.ts';

/** The files as a module, which is JavaScript and TypeScript alike. Variables stay as they are written. */
export function embed(options: Options): string {
  const target = resolveTarget(options);
  const graph = loadGraph(options, target.syntax);
  for (const node of graph.order)
    node.problems = node.problems.filter(({ message }) => !/^the variable \w+ is not set$/.test(message));
  checkFiles({ graph, emit: options.onEvent }, new Set(graph.order));
  const [hook] = new Hooks({ ...options, hooks: undefined }, target, graph).all;
  if (hook) throw new GomisqlError('failed', `refusing to embed: a module cannot hold the hook ${hook.label}`);
  const program = graph.order.find(({ deploy }) => deploy?.program);
  if (program)
    throw new GomisqlError('failed', `refusing to embed: a module cannot hold the program of ${program.name}`);
  // A plain key named __proto__ would set the prototype.
  const entries = graph.order.map(
    ({ name, file }) => `  [${JSON.stringify(name)}]: ${JSON.stringify(readText(file))},\n`,
  );
  return `// Written by gomisql embed.\nexport default {\n${entries.join('')}};\n`;
}
