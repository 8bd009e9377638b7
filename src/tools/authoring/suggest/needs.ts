import { closure, type Node, type Runnable } from '../../../core/plan/graph.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import type { Name } from '../../../core/sql/cursor.ts';
import { wordsOf } from '../../../core/sql/mentions.ts';
import { contestedTables, onlyAdds, takesAway } from '../conflicts.ts';

// Which other migrations a Deploy depends on, as far as their text tells.

const keyOf = (type: string, name: string, table?: Name): string =>
  type === 'column' ? `${table?.name}.${name}` : name;

/** The last of these to make or alter each object, by its name or `table.column`. */
function makersAmong(nodes: Runnable[]): Map<string, Runnable> {
  const makers = new Map<string, Runnable>();
  for (const node of nodes) {
    for (const { action, type, object, table, newName, detail } of effectsOf(node.deploy)) {
      const shapes = action === 'create' || newName || (action === 'alter' && type !== 'table');
      if (shapes) makers.set(keyOf(type, (newName ?? object).name, table), node);
      // A foreign key or an upsert may stand on it.
      if (table && (detail === 'unique' || detail === 'using index')) makers.set(`${table.name}.`, node);
    }
  }
  return makers;
}

/** What a Deploy surely works on, and does not make itself. */
function targetsOf(deploy: Section): string[] {
  const effects = effectsOf(deploy);
  const own = new Set(
    effects.flatMap(({ action, type, object, table }) => (action === 'create' ? keyOf(type, object.name, table) : [])),
  );
  const used = effects.flatMap(({ action, type, object, table }) => [
    table?.name,
    action === 'create' ? undefined : keyOf(type, object.name, table),
  ]);
  const read = deploy.statements.flatMap(({ tablesUsed }) => tablesUsed.map(({ name }) => name));
  return [...used, ...read].flatMap((key) => (key && !own.has(key) ? key : []));
}

/** Those that made something that the Deploy names. A column counts if its table is named in the same statement. */
function makersNamed(deploy: Section, makers: Map<string, Runnable>, tables: Set<string>): Runnable[] {
  const statements = deploy.statements.map((statement) => {
    const words = new Set([...statement.names, ...(statement.mayDoAnything ? wordsOf(deploy.text) : [])]);
    const takesAll = statement.kind === 'rows' || statement.has('SELECT|. *');
    return { words, takesAll, refers: statement.has('REFERENCES') };
  });
  const isNamed = (key: string): boolean => {
    const [name = '', column] = key.split('.');
    if (column === undefined) return statements.some(({ words }) => words.has(name));
    const isUsed = ({ words, takesAll, refers }: (typeof statements)[number]): boolean =>
      words.has(name) && (takesAll || words.has(column) || (!column && refers));
    return tables.has(name) && statements.some(isUsed);
  };
  return [...makers].flatMap(([key, maker]) => (isNamed(key) ? maker : []));
}

/** What uses an object must run before that is dropped, renamed or converted. */
function usersOfWhatGoes(deploy: Section, earlier: Runnable[]): Runnable[] {
  const going = effectsOf(deploy).filter(({ action, detail }) => /drop|rename/.test(action) || detail === 'type');
  return earlier.filter((other) =>
    other.deploy.statements.some(({ names }) =>
      going.some(({ object, table }) => names.includes(object.name) && (!table || names.includes(table.name))),
    ),
  );
}

/** Of the migrations that come `later` by their names, those that make what none of the `earlier` does. */
export function neededAmong(node: Runnable, earlier: Runnable[], later: Runnable[] = []): Runnable[] {
  const targets = targetsOf(node.deploy);
  const makers = makersAmong(earlier);
  const tables = new Set(targets);
  const isMissing = (key: string): boolean => {
    const [table = '', column] = key.split('.');
    return !makers.has(key) && (targets.includes(key) || (!!column && tables.has(table) && !isCreated(key)));
  };
  const created = effectsOf(node.deploy).filter(({ action }) => action === 'create');
  const isCreated = (key: string): boolean =>
    created.some(({ type, object, table }) => keyOf(type, object.name, table) === key);
  for (const [key, maker] of makersAmong(later)) if (isMissing(key)) makers.set(key, maker);
  return [...new Set([...makersNamed(node.deploy, makers, tables), ...usersOfWhatGoes(node.deploy, earlier)])];
}

/** Those that it must follow, or else the rows would depend on the order of a merge. */
function rivalsOf({ deploy }: Runnable, earlier: Runnable[], { tables, generated }: Setting): Runnable[] {
  // Whoever asked for the change knew of all that was in the folder.
  if (generated) return onlyAdds(deploy) ? [] : earlier;
  const takes = takesAway(deploy);
  return earlier.filter(
    (other) =>
      (takes && other.deploy.statements.some(({ mayDoAnything }) => mayDoAnything)) ||
      contestedTables(deploy, other.deploy).some((name) => tables.includes(name)),
  );
}

export interface Setting {
  /** The names of those that are there before it, in lower case. */
  tables: string[];
  generated?: boolean;
}

/** The migrations that it needs, and on which it does not yet depend, not even through another. */
export function undeclaredNeeds(node: Runnable, earlier: Runnable[], superseded: Node[], setting: Setting): Runnable[] {
  // Nothing tells which names an extension brings.
  const extensions = earlier.filter(({ deploy }) =>
    deploy.statements.some((each) => each.startsWith('CREATE EXTENSION')),
  );
  const needed = new Set([...neededAmong(node, earlier), ...extensions, ...rivalsOf(node, earlier, setting)]);
  const implied = closure([...node.needs, ...superseded, ...[...needed].flatMap(({ needs }) => needs)], 'needs');
  return earlier.filter((other) => needed.has(other) && !implied.has(other));
}
