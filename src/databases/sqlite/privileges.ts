/** SQLite has no accounts: whoever can open the file sees all of it. */
export async function blindSpots(): Promise<undefined[]> {
  return [];
}
