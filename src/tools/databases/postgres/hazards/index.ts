import type { Effect } from '../../../../core/sql/effect.ts';
import { nameIn } from '../../../../core/sql/tokens.ts';
import type { Hazards } from '../../../catalog/driver.ts';
import { rehearse } from './blocking.ts';

const LEAVES_DATABASE = /^\\(?:c|connect|i|ir|include|include_relative|o|out|w|write|!)$/;
const LEAVING_FUNCTION = /\b(?:dblink(?:_(?:connect\w*|exec|open|fetch|send_query))?|lo_export|pg_file_\w+)\b/i;
const SERVER_FUNCTION = /^PG_(?:RELOAD_CONF|PROMOTE|(?:TERMINATE|CANCEL)_BACKEND|(?:CREATE|DROP)_\w*REPLICATION_SLOT)$/;

export const hazards: Hazards = {
  reachesOutside(statement) {
    const { commands, effects, tokens } = statement;
    const copiesOut =
      statement.has('PROGRAM') || tokens.some(({ key }, at) => key === 'TO' && tokens[at + 1]?.kind === 'string');
    return (
      commands.some((command) => LEAVES_DATABASE.test(command)) ||
      effects.some(({ type }) => type === 'database' || type === 'subscription') ||
      ((statement.startsWith('COPY') || commands.includes('\\copy')) && copiesOut) ||
      tokens.some((token, at) => LEAVING_FUNCTION.test(nameIn(token)) && tokens[at + 1]?.key === '(') ||
      statement.startsWith('CREATE|IMPORT FOREIGN TABLE|SCHEMA')
    );
  },
  outsideWords: LEAVING_FUNCTION,
  changesServer(statement) {
    const isOfServer = ({ type }: Effect): boolean =>
      /^(?:role|user|group|tablespace|system|parameter|owned)$/.test(type);
    return (
      (statement.effects.some(isOfServer) && !statement.has('USER MAPPING')) ||
      (statement.kind === 'grant' && !statement.has('ON') && statement.has('TO|FROM')) ||
      statement.startsWith('REASSIGN OWNED') ||
      (statement.startsWith('SECURITY LABEL') && statement.has('ON ROLE|TABLESPACE')) ||
      statement.tokens.some(({ key }) => SERVER_FUNCTION.test(key))
    );
  },
  runsStrings: (statement) => statement.startsWith('DO|CALL') || statement.commands.includes('\\gexec'),
  rehearse,
};
