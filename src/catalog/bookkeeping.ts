/** Where other migration tools keep their history. */
export const BOOKKEEPING =
  /^(?:schema_migrations|goose_db_version(?:_id_seq)?|gorp_migrations|__diesel_schema_migrations|flyway_schema_history|_prisma_migrations|_sqlx_migrations|(?:drizzle\.)?__drizzle_migrations(?:_id_seq)?|drizzle|supabase_migrations(?:\..*)?|_migrations|migrations|nomad|snaql_migrations|sqitch(?:\..*)?)$/;
