import { quote } from 'shlex';
import { listNames, plural } from '../../core/names.ts';
import { importHistory } from '../../tools/import/import.ts';
import type { Command } from '../context.ts';
import { EXIT_CODES } from '../table.ts';
import { describe } from '../terminal.ts';

export const importCommand: Command = async ({ options, operands: [source = ''], settings, terminal, format }) => {
  const result = await importHistory({
    ...options,
    source,
    from: settings.text('from'),
    table: settings.text('table'),
    exclude: settings.all('exclude'),
  });
  const { imported, proven, always, whenChanged, once, needMark, todo, notes, folder } = result;
  terminal.showProgress('');
  for (const note of notes) terminal.warn(note);
  const again = (['path', 'init'] as const)
    .flatMap((name) => settings.all(name).map((value) => ` --${name} ${quote(value)}`))
    .join('');
  const everyTime = always.filter((name) => !whenChanged.includes(name));
  const lines = [
    `imported ${plural(imported, 'migration')} from ${result.format} into ${folder}`,
    ...(result.table ? [`the old tool's table: ${result.table}`] : []),
    `with a proven Verify: ${proven.length}`,
    ...(everyTime.length > 0 ? [`run on every deploy: ${listNames(everyTime)}`] : []),
    ...(whenChanged.length > 0 ? [`run when they change: ${listNames(whenChanged)}`] : []),
    `with a receipt: ${once.length}`,
    ...(needMark.length > 0
      ? ["in a database without the old tool's table, deploy will ask whether the last of these have run:"]
      : []),
    ...needMark.map((name) => `  ${name}`),
    `left to do: ${todo.length}`,
    ...todo.map(describe),
    `next${todo.length > 0 ? ', once that is done' : ''}, on each database: gomisql${again} list`,
  ];
  if (format === 'json') terminal.json(result);
  else terminal.result(lines.join('\n'));
  return todo.length > 0 ? EXIT_CODES.failed : EXIT_CODES.done;
};
