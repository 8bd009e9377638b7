import { pathOf } from '../catalog/names.ts';
import type { Kind } from '../catalog/values.ts';
import { type Column, namer, type RelationOptions, readRelations } from './relations.ts';

const TYPES: Record<Kind, string> = {
  number: 'number',
  exact: 'string',
  boolean: 'boolean',
  bytes: 'Uint8Array',
  text: 'string',
  any: 'unknown',
};

/** TypeScript for the rows of each table and view, as `run` returns them. */
export async function types(options: RelationOptions = {}): Promise<string> {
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
  return `// Written by gomisql types.\n\n${blocks.join('\n')}`;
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
  const fields = columns.map((column) => {
    const key = /^[A-Za-z_$][\w$]*$/.test(column.name) ? column.name : quoted(column.name);
    return `  ${key}${isOptional(column) ? '?' : ''}: ${typeOf(column)};\n`;
  });
  return `export type ${name} = {\n${fields.join('')}};\n`;
}

function typeOf({ kind, labels, list, nullable }: Column): string {
  const one = labels?.map(quoted).join(' | ') ?? TYPES[kind];
  const type = list ? `${labels ? `(${one})` : one}[]` : one;
  return nullable && type !== 'unknown' ? `${type} | null` : type;
}

function quoted(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"');
  return `'${escaped.replaceAll("'", "\\'").replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`)}'`;
}
