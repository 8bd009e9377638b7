/** Where other migration tools keep their history. */
export const BOOKKEEPING =
  /^(?:schema_migrations|goose_db_version(?:_id_seq)?|gorp_migrations|__diesel_schema_migrations|flyway_schema_history|_migrations|migrations|nomad|snaql_migrations|sqitch(?:\..*)?)$/;
