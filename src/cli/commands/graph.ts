import { resolveTarget } from '../../core/databases/target.ts';
import { list } from '../../core/engine/list.ts';
import type { MigrationStatus } from '../../core/engine/options.ts';
import { loadGraph } from '../../core/engine/sources.ts';
import { checkFiles } from '../../core/engine/workspace.ts';
import { GomisqlError } from '../../core/errors.ts';
import { withDependencies } from '../../core/plan/graph.ts';
import type { Command, Context } from '../context.ts';
import { EXIT_CODES } from '../table.ts';
import { STATE_COLOURS } from './list.ts';

type Vertex = Omit<MigrationStatus, 'state'> & Partial<Pick<MigrationStatus, 'state'>>;

/** A longer branch starts again at the margin. */
const DEEPEST = 16;

export const graph: Command = async (context) => {
  const { terminal, format } = context;
  const migrations = await verticesOf(context);
  const ids = new Map(migrations.map(({ name }, at) => [name, `m${at}`]));
  const edges = (arrow: string): string[] =>
    migrations.flatMap(({ name, dependencies }) =>
      dependencies.filter((need) => ids.has(need)).map((need) => `  ${ids.get(need)} ${arrow} ${ids.get(name)}`),
    );
  const nodes = (draw: (label: string) => string): string[] =>
    migrations.map(({ name, state }) => `  ${ids.get(name)}${draw(state ? `${name} (${state})` : name)}`);
  if (format === 'json') terminal.json({ migrations });
  else if (format === 'dot')
    terminal.result(
      [
        'digraph migrations {',
        ...nodes((label) => ` [label="${label.replace(/["\\]/g, '\\$&')}"]`),
        ...edges('->'),
        '}',
      ].join('\n'),
    );
  else if (format === 'mermaid')
    terminal.result(
      [
        'flowchart TD',
        ...nodes((label) => `["${label.replace(/["#&<>`]/g, (mark) => `#${mark.charCodeAt(0)};`)}"]`),
        ...edges('-->'),
      ].join('\n'),
    );
  else if (migrations.length > 0)
    terminal.result(
      tree(migrations, ({ name, state }) =>
        state ? `${name} ${terminal.paint(STATE_COLOURS[state], `[${state}]`)}` : name,
      ),
    );
  return migrations.some(({ state }) => state === 'invalid') ? EXIT_CODES.usage : EXIT_CODES.done;
};

async function verticesOf({ options, operands: names, terminal }: Context): Promise<Vertex[]> {
  const { url, args, backend } = options;
  try {
    if (url || args?.length || backend?.includes(' ')) return (await list({ ...options, names })).migrations;
  } catch (error) {
    if (!(error instanceof GomisqlError) || error.kind !== 'unknown') throw error;
    terminal.warn({ message: `no states are shown: ${error.message}` });
  }
  const loaded = loadGraph(options, resolveTarget(options).syntax);
  checkFiles({ graph: loaded, emit: options.onEvent }, new Set());
  return withDependencies(loaded, names).map(({ name, dependencies, problems }) => ({
    name,
    state: problems.length > 0 ? 'invalid' : undefined,
    dependencies: dependencies.map((need) => need.name),
  }));
}

/** Each stands under the last of its dependencies, and names the others. */
function tree(migrations: Vertex[], label: (vertex: Vertex) => string): string {
  const seen = new Map<string, { at: number; children: Vertex[] }>();
  const roots: Vertex[] = [];
  const others = new Map<Vertex, string[]>();
  for (const [at, vertex] of migrations.entries()) {
    const [parent, ...rest] = vertex.dependencies
      .filter((need) => seen.has(need))
      .sort((a, b) => (seen.get(b)?.at ?? 0) - (seen.get(a)?.at ?? 0));
    (seen.get(parent ?? '')?.children ?? roots).push(vertex);
    others.set(vertex, rest.reverse());
    seen.set(vertex.name, { at, children: [] });
  }
  const lines: string[] = [];
  const draw = (vertex: Vertex, branch: string, indent: string): void => {
    const children = seen.get(vertex.name)?.children ?? [];
    const also = others.get(vertex) ?? [];
    const cut = indent.length >= 3 * DEEPEST && children.length > 0;
    lines.push(
      `${branch}${label(vertex)}${also.length > 0 ? ` (also needs ${also.join(', ')})` : ''}${cut ? ' (continued below)' : ''}`,
    );
    if (cut) roots.push(vertex);
    for (const child of cut ? [] : children) {
      const last = child === children.at(-1);
      draw(child, indent + (last ? '└─ ' : '├─ '), indent + (last ? '   ' : '│  '));
    }
  };
  for (const root of roots) draw(root, '', '');
  return lines.join('\n');
}
