import { existsSync } from 'node:fs';
import { GomisqlError, type Problem } from '../../core/errors.ts';
import { pathOf } from '../catalog/names.ts';
import type { Kind, Shape } from '../catalog/values.ts';
import { describeRoutines, type Signature } from './describe.ts';
import { usableRoutines, variablesOf } from './folder.ts';
import { type Column, namer, type RelationOptions, readRelations } from './relations.ts';

const TYPES: Record<Kind, string> = {
  number: 'number',
  exact: 'string',
  boolean: 'boolean',
  bytes: 'Uint8Array',
  text: 'string',
  any: 'unknown',
};

const ANY_VALUE = 'string | number | bigint | boolean | Uint8Array';

/** TypeScript for the rows of each table and view, as `run` returns them, and for each routine. */
export async function types(options: RelationOptions = {}): Promise<string> {
  const { text, broken } = await typesAndBroken(options);
  for (const problem of broken) options.onEvent?.({ type: 'warning', problem });
  return text;
}

/** A routine that the database refuses gets no type, so that its callers no longer compile. */
export async function typesAndBroken(options: RelationOptions): Promise<{ text: string; broken: Problem[] }> {
  const unique = namer();
  const blocks = (await readRelations(options)).relations.flatMap(({ object, columns }) => {
    const name = unique(typeName(pathOf(object)));
    const row = declare(`${name}Row`, columns, () => false);
    if (object.kind === 'view') return [row];
    return [
      row,
      declare(
        `${name}Insert`,
        columns.filter(({ writable }) => writable),
        ({ optional }) => optional,
      ),
    ];
  });
  const signatures = await signaturesOf(options);
  const entries = signatures.filter(({ problem }) => !problem).map((each) => entryOf(each, options));
  if (entries.length > 0) blocks.push(`declare global {\n  interface GomisqlRoutines {\n${entries.join('')}  }\n}\n`);
  const broken = signatures.flatMap(({ routine, problem }) =>
    problem ? { ...problem, message: `the routine ${routine.name} is broken: ${problem.message}` } : [],
  );
  return { text: `// Written by gomisql types.\n\n${blocks.join('\n')}`, broken };
}

/** From the migrations, so that one which breaks a routine is found before it is deployed. */
async function signaturesOf(options: RelationOptions): Promise<Signature[]> {
  const isNarrowed = options.tables?.length || options.schemas?.length;
  const routines = isNarrowed || !existsSync(options.routines ?? 'routines') ? [] : usableRoutines(options);
  if (routines.length === 0) return [];
  try {
    return await describeRoutines(routines, { ...options, live: false });
  } catch (error) {
    const lacksScratch = error instanceof GomisqlError && (error.kind === 'usage' || error.kind === 'unknown');
    if (options.fromMigrations || !lacksScratch || error.problems.length > 0) throw error;
    options.onEvent?.({
      type: 'warning',
      problem: { message: `the routines are tried on the target: ${error.message}` },
    });
    return describeRoutines(routines, { ...options, live: true });
  }
}

function entryOf({ routine, parameters, columns }: Signature, { variables = {} }: RelationOptions): string {
  const uses = routine.statements.flatMap((statement) => statement.variables.uses);
  const values = variablesOf(routine).map((name) => {
    const own = uses.filter((use) => use.name === name);
    const one = own.some(({ isName }) => isName) ? 'string' : `${valueType(parameters.get(name))} | null`;
    const isOptional = routine.defaults.has(name) || Object.hasOwn(variables, name);
    return `${name}${isOptional ? '?' : ''}: ${own.every(({ list }) => list) ? `readonly (${one})[]` : one}`;
  });
  const fields = columns?.map(
    (column) => `${keyOf(column.name)}: ${typeOf({ ...column, nullable: !column.required })}`,
  );
  const block = (lines: string[], empty: string): string =>
    lines.length > 0 ? `{\n${lines.map((line) => `        ${line};\n`).join('')}      }` : empty;
  const row = fields ? block(fields, 'never') : 'Record<string, unknown>';
  return `    ${quoted(routine.name)}: {\n      values: ${block(values, 'Record<string, never>')};\n      row: ${row};\n    };\n`;
}

/** An array and JSON are given as their text. */
function valueType(shape?: Shape): string {
  if (!shape) return ANY_VALUE;
  if (shape.list || shape.kind === 'any') return 'string';
  return shape.kind === 'exact' ? 'string | number | bigint' : typeOf({ ...shape, nullable: false });
}

function keyOf(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name);
}

function typeName(path: string): string {
  const words = path.match(/[\p{L}\p{Nd}]+/gu) ?? [];
  return words
    .map((word) => word.replace(/^./u, (first) => first.toUpperCase()))
    .join('')
    .replace(/^(?!\p{L})/u, '_');
}

/** A type and not an interface, which `run` would not take for its values. */
function declare(name: string, columns: Column[], isOptional: (column: Column) => boolean): string {
  const fields = columns.map(
    (column) => `  ${keyOf(column.name)}${isOptional(column) ? '?' : ''}: ${typeOf(column)};\n`,
  );
  return `export type ${name} = {\n${fields.join('')}};\n`;
}

function typeOf({ kind, labels, list, nullable }: Shape & { nullable: boolean }): string {
  const one = labels?.map(quoted).join(' | ') ?? TYPES[kind];
  const type = list ? `${labels ? `(${one})` : one}[]` : one;
  return nullable && type !== 'unknown' ? `${type} | null` : type;
}

function quoted(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"');
  return `'${escaped.replaceAll("'", "\\'").replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`)}'`;
}
