import type { Framing } from '../../client/framing.ts';
import { dotMark } from '../in-file.ts';
import { readErrors } from './errors.ts';

export const framing: Framing = {
  setup: '.output\n.echo off\n.changes off\n.timer off\n.headers off\n.mode list\n.separator | "\\n"\n.nullvalue ""\n',
  mark: dotMark,
  // After any error, `.bail on` ends the client at once.
  lenient: { on: '.bail off\n', off: '', forGood: true },
  quit: '.quit\n',
  namesNoLine: true,
  readErrors,
};
