// A second PostgreSQL database that follows all tables of the first by logical replication.
import { createDatabase } from './databases.js';
import { dump } from './dump.js';
import { until } from './servers.js';

/** It starts as a copy, so nothing may write to the publisher meanwhile. */
export function subscribeTo(publisher) {
  const { server, name } = publisher;
  const db = createDatabase('postgres', server);
  const slot = db.name;
  db.sql(dump(publisher, '--no-publications'));
  publisher.sql(`CREATE PUBLICATION ${slot} FOR ALL TABLES;
SELECT FROM pg_create_logical_replication_slot('${slot}', 'pgoutput');`);
  db.sql(`CREATE SUBSCRIPTION ${slot} CONNECTION 'host=${server.folder} port=${server.port} user=admin dbname=${name}'
  PUBLICATION ${slot} WITH (create_slot = false, copy_data = false);`);
  let isOn = true;
  return {
    db,
    /** Throws if it has stopped. */
    async catchUp() {
      const place = publisher.sql("SELECT pg_logical_emit_message(true, 'here', '');");
      const isThere = `SELECT confirmed_flush_lsn >= '${place}' FROM pg_replication_slots WHERE slot_name = '${slot}';`;
      await until(() => publisher.sql(isThere) === 't', 'the subscriber', 20);
    },
    promote() {
      if (isOn) db.sql(`DROP SUBSCRIPTION ${slot};`);
      if (isOn) publisher.trySql(`DROP PUBLICATION ${slot};`);
      isOn = false;
    },
  };
}
