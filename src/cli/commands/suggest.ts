import { listNames, shellWord } from '../../core/names.ts';
import { markerLinesOf } from '../../tools/authoring/suggest/amend.ts';
import type { Suggestion } from '../../tools/authoring/suggest/derive.ts';
import { suggestAll, suggest as suggestSections } from '../../tools/authoring/suggest/suggest.ts';
import type { Command, Context } from '../context.ts';
import { EXIT_CODES } from '../table.ts';

export const suggest: Command = async (context) => {
  const { options, operands, settings, terminal, format } = context;
  const [name] = operands;
  const write = settings.on('write');
  const result =
    name === undefined ? await suggestAll({ ...options, write }) : await suggestSections({ ...options, name, write });
  if (format === 'json') terminal.json(result);
  const suggestions = 'suggestions' in result ? result.suggestions : [result];
  for (const suggestion of suggestions) showSuggestion(context, suggestion, name === undefined);
  if (suggestions.length === 0 && !settings.on('quiet')) terminal.note('no file lacks anything');
  return EXIT_CODES.done;
};

/** Offers to complete the files that have only a Deploy, so that `deploy` need not refuse them. */
export async function offerToComplete(context: Context, names: string[]): Promise<void> {
  const { options, terminal } = context;
  const question = `${listNames(names)} ${names.length > 1 ? 'have' : 'has'} only a Deploy. Work out the rest, and add it?`;
  if (!(await terminal.confirm(question, options.signal))) return;
  const { suggestions } = await suggestAll({ ...options, names, write: true });
  for (const suggestion of suggestions) showSuggestion(context, suggestion, names.length > 1);
}

function showSuggestion({ settings, terminal, format }: Context, suggestion: Suggestion, headed: boolean): void {
  const { whyOnce, verify, revert, omitted, written, file } = suggestion;
  const parts = [
    markerLinesOf(suggestion).join('\n'),
    verify && `-- #Verify:\n${verify}`,
    revert && `-- #Revert:\n${revert}`,
  ].filter(Boolean);
  if (format !== 'json' && parts.length > 0) terminal.result(`${headed ? `-- ${file}\n` : ''}${parts.join('\n\n')}`);
  if (whyOnce && !settings.on('quiet')) terminal.note(`it needs #Once: ${whyOnce}`);
  if (omitted.verify && omitted.verify !== whyOnce && !settings.on('quiet'))
    terminal.note(`its receipt stands in for a Verify: ${omitted.verify}`);
  if (suggestion.once && omitted.verify && !settings.on('quiet'))
    terminal.note(
      `if a database has had this Deploy already, run there first: gomisql mark ${shellWord(suggestion.name)}`,
    );
  if (omitted.revert) terminal.warn({ message: `no Revert is proposed: ${omitted.revert}` });
  if (suggestion.unproven) terminal.warn({ message: `the Revert: ${suggestion.unproven}` });
  const note = written
    ? `added to ${file}`
    : parts.length > 0
      ? `--write adds this to ${file}`
      : `nothing to add to ${file}`;
  if (!settings.on('quiet')) terminal.note(note);
}
