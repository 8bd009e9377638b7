import type { Decision, LossOptions, Question } from '../tools/authoring/generate/renames.ts';
import type { Context } from './context.ts';

/** How the commands that write a migration get the user's word on renames and drops. */
export function lossOptions(context: Context): LossOptions {
  const { settings, terminal } = context;
  return {
    renames: settings.all('rename'),
    allowDrop: settings.on('allow-drop'),
    decide: terminal.interactive && !settings.on('yes') ? (question) => ask(context, question) : undefined,
  };
}

async function ask({ terminal, options }: Context, { what, candidates, rights }: Question): Promise<Decision> {
  const subject = what.replace(/^drops /, '');
  for (const name of candidates)
    if (await terminal.confirm(`Is ${subject} renamed to ${name}?`, options.signal)) return { renameTo: name };
  const question = `This ${what}${rights ? '' : ', which can lose data'}. Go on?`;
  return (await terminal.confirm(question, options.signal)) ? 'allow' : 'refuse';
}
