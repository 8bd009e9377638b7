import { basename } from 'node:path';
import { commentOut, type Entry } from './entries.ts';

export interface Rendered {
  files: Map<string, string>;
  /** Files of the source, by the name of their copy. */
  copies: Map<string, string>;
}

const comment = (text: string): string => text.replace(/^/gm, '-- ');

export function render(entries: Entry[], format: string): Rendered {
  const rendered: Rendered = { files: new Map(), copies: new Map() };
  const add = (name: string, lines: unknown[]): void =>
    void rendered.files.set(`${name}.sql`, `${lines.filter(Boolean).join('\n')}\n`);
  const dependencies = (names: (string | undefined)[]): string =>
    `-- #Dependencies: ${[...new Set(names)].filter(Boolean).join(' ')}`.trimEnd();
  const place = (entry: Entry): number => entries.indexOf(entry);
  let previous: string | undefined;
  let previousFirst: string | undefined;

  for (const entry of entries) {
    const { name, step, host } = entry;
    for (const { when, file } of step.hooks ?? []) {
      const at = host && place(host) < place(entry) ? 'after' : host ? 'before' : when;
      rendered.copies.set(`hooks/${(host ?? entry).name}.${at}-deploy.${place(entry) + 1}-${basename(file)}`, file);
    }
    if (host) {
      add(name, [
        comment(`Imported from ${format}. It leaves no trace in the database, so its SQL is in ${host.name}.sql.`),
        dependencies([host.name]),
      ]);
    } else {
      const parts = entries.filter((other) => other === entry || other.host === entry);
      const earlier = parts.flatMap(({ needs }) => needs).filter((need) => !parts.some((part) => part.name === need));
      add(name, [
        comment(`Imported from ${format}: ${step.files.join(', ').replace(/\p{Cc}/gu, ' ')}`),
        ...entry.problems.map(({ message }) => comment(`TO DO: ${message.replace(/^#/gm, '')}`)),
        ...parts.flatMap(({ remarks }) => remarks).map(comment),
        '-- #Comments: keep',
        dependencies([step.always === 'first' ? previousFirst : previous, ...earlier]),
        ...body(entry, parts),
      ]);
    }
    if (step.always === 'first') previousFirst = name;
    else if (!host || place(host) < place(entry)) previous = name;
    for (const tag of step.tags ?? []) add(tag, [dependencies([name])]);
  }
  return rendered;
}

function body(entry: Entry, parts: Entry[]): unknown[] {
  const { step, supersedes, verify, problems } = entry;
  const ignores = parts.flatMap((part) => part.step.ignores ?? []);
  const titled = (part: Entry, sql: string): string =>
    part === entry ? sql : `${comment(`From ${part.name}, which leaves no trace that a Verify could find:`)}\n${sql}`;
  const downs = parts
    .toReversed()
    .filter(({ down }) => down)
    .map((part) => titled(part, entry.down ? part.down : commentOut(part.down)));
  return [
    supersedes.length > 0 && `-- #Supersedes: ${supersedes.join(' ')}`,
    parts.some((part) => part.step.noTransaction) && '-- #Transaction: off',
    ignores.length > 0 && `-- #Ignore: ${ignores.join(' ')}`,
    // Without this marker it lacks a Verify, so nothing deploys it until a person has finished it.
    step.always &&
      (problems.length > 0
        ? `-- When it is done, add this marker: #Always: ${step.always}`
        : `-- #Always: ${step.always}`),
    `\n-- #Deploy:\n${parts
      .filter(({ up }) => up)
      .map((part) => titled(part, part.up))
      .join('\n\n')}`,
    !step.always && `\n-- #Verify:\n${problems.length > 0 ? '' : verify}`,
    downs.length > 0 && `\n-- #Revert:\n${downs.join('\n\n')}`,
  ];
}
