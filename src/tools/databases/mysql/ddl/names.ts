import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { speller } from '../../../../core/sql/spelling.ts';
import { tokenize } from '../../../../core/sql/tokens.ts';

/** Of MySQL and of MariaDB. Words with an underscore are few, and are matched by how they start or end. */
const RESERVED = `accessible add all alter analyze and array as asc asensitive before between bigint binary blob both by call
  cascade case change char character check collate column condition constraint continue conversion convert create cross cube
  cursor database databases dec decimal declare default delayed delete desc describe deterministic distinct distinctrow div
  double drop dual each else elseif empty enclosed escaped except exists exit explain external false fetch float float4 float8
  for force foreign from fulltext function general generated get grant group grouping groups having if ignore in index infile
  inner inout insensitive insert int int1 int2 int3 int4 int8 integer intersect interval into is iterate join key keys kill
  lag lateral lead leading leave left library like limit linear lines load localtime localtimestamp lock long longblob
  longtext loop manual match maxvalue mediumblob mediumint mediumtext member middleint mod modifies natural not ntile null
  numeric of offset on optimize option optionally or order out outer outfile over parallel partition period portion
  precision primary procedure purge qualify range rank read reads real recursive references regexp release rename repeat
  replace require resignal restrict return returning revoke right rlike row rows schema schemas select sensitive separator
  set show signal slow smallint spatial specific sql sqlexception sqlstate sqlwarning ssl starting stored system table
  tablesample terminated then tinyblob tinyint tinytext to trailing trigger true undo union unique unlock unsigned update
  usage use using value values varbinary varchar varcharacter varying vector virtual when where while window with write xor
  zerofill cume_dist dense_rank percent_rank first_value last_value nth_value row_number json_table straight_join read_write
  high_priority low_priority optimizer_costs no_write_to_binlog page_checksum parse_vcol_expr ref_system_id to_date
  delete_domain_id do_domain_ids`;

const PLAIN = /^(?!(?:current|utc|sql|master|stats|ignore|io|day|hour|minute|second|year)_)[a-z][a-z0-9_]*$/i;

export const spell = speller(PLAIN, RESERVED, (name) => syntax.identifier(name));

/** What the server printed, without the quotes that no name needs. */
export function respell(sql: string): string {
  const names = tokenize(sql, syntax).filter(({ kind, text }) => kind === 'name' && text.startsWith('`'));
  return names.reduceRight(
    (text, { start, text: quoted }) =>
      text.slice(0, start) + spell(quoted.slice(1, -1).replaceAll('``', '`')) + text.slice(start + quoted.length),
    sql,
  );
}
