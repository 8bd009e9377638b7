/** All that parts MariaDB from Oracle's MySQL and its relatives, going by what the server says of itself. */
export interface Flavour {
  /** `BEGIN NOT ATOMIC` and `EXECUTE IMMEDIATE`. */
  compoundStatements: boolean;
  /** `INSERT ... RETURNING`. */
  returning: boolean;
  /** Whose columns information_schema has. */
  catalog: 'mariadb' | 'oracle';
}

export function flavourOf(version: string): Flavour {
  const mariadb = version.includes('MariaDB');
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const since = (wanted: number): boolean => mariadb && (major > 10 || (major === 10 && minor >= wanted));
  return { compoundStatements: since(2), returning: since(5), catalog: mariadb ? 'mariadb' : 'oracle' };
}
