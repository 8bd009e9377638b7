import { basename } from 'node:path';
import { type Origin, originText } from '../../core/project/origin.ts';
import { digestOf } from '../../core/sql/digest.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import type { ImportedFile } from './entries.ts';

export interface Rendered {
  files: Map<string, string>;
  /** Files of the source, by the name of their copy. */
  copies: Map<string, string>;
}

const comment = (text: string): string => text.replace(/^/gm, '-- ');

/** One file for each migration, and one for each tag. */
export function render(entries: ImportedFile[], origin: Origin, syntax: Syntax): Rendered {
  const { format } = origin;
  const rendered: Rendered = { files: new Map(), copies: new Map() };
  const add = (name: string, lines: unknown[]): void =>
    void rendered.files.set(`${name}.sql`, `${lines.filter(Boolean).join('\n')}\n`);
  const dependencies = (names: (string | undefined)[]): string =>
    `-- #Dependencies: ${[...new Set(names)].filter(Boolean).join(' ')}`.trimEnd();
  let previous: string | undefined;
  let previousFirst: string | undefined;

  for (const [at, entry] of entries.entries()) {
    const { name, step } = entry;
    for (const { when, file } of step.hooks ?? [])
      rendered.copies.set(`hooks/${name}.${when}-deploy.${at + 1}-${basename(file)}`, file);
    const isEmpty = !entry.deploy && entry.problems.length === 0;
    add(name, [
      comment(`Imported from ${format}: ${step.files.join(', ').replace(/\p{Cc}/gu, ' ')}`),
      ...entry.problems.map(({ message }) => comment(`TO DO: ${message.replace(/^#/gm, '')}`)),
      ...entry.remarks.map(comment),
      entry.theirs &&
        !entry.verify &&
        comment(`Its verify script is not used:\n${entry.theirs.text.replace(/^/gm, '| ')}`),
      '-- #Comments: keep',
      dependencies([step.always === 'first' ? previousFirst : previous, ...entry.needs]),
      ...(isEmpty ? [comment('It holds no statement.')] : body(entry, origin, syntax)),
    ]);
    if (step.always === 'first') previousFirst = name;
    else previous = name;
    for (const tag of step.tags ?? []) add(tag, [dependencies([name])]);
  }
  return rendered;
}

function body(entry: ImportedFile, origin: Origin, syntax: Syntax): unknown[] {
  const { name, step, supersedes, problems, up, down } = entry;
  const isDone = problems.length === 0;
  const verify = [entry.verify, entry.verify && entry.theirs?.text].filter(Boolean).join('\n\n');
  // The old tool's table speaks only of the text that was imported.
  const version = step.always === 'changed' ? `${digestOf(up, syntax)} ${step.version}` : step.version;
  return [
    supersedes.length > 0 && `-- #Supersedes: ${supersedes.join(' ')}`,
    (!step.always || step.always === 'changed') && `-- #Imported: ${originText({ ...origin, version })}`,
    isDone && entry.once && `-- #Once: ${entry.word ?? name}`,
    step.noTransaction && '-- #Transaction: off',
    step.ignores?.length && `-- #Ignore: ${step.ignores.join(' ')}`,
    // Without this marker it lacks a Verify, so nothing deploys it until a person has finished it.
    step.always &&
      (isDone ? `-- #Always: ${step.always}` : `-- When it is done, add this marker: #Always: ${step.always}`),
    `\n-- #Deploy:\n${up}`,
    !step.always && (isDone ? verify && `\n-- #Verify:\n${verify}` : '\n-- #Verify:\n'),
    down && `\n-- #Revert:\n${down}`,
  ];
}
