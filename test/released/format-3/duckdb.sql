CREATE TABLE gate(id INTEGER PRIMARY KEY);
CREATE TABLE gomisql__at_21928d15af37(number BIGINT PRIMARY KEY, reached VARCHAR NOT NULL);
CREATE TABLE gomisql__counter(number BIGINT NOT NULL);
CREATE TABLE items(id INTEGER PRIMARY KEY, price INTEGER);
CREATE VIEW gomisql_cents_0123abcd AS SELECT 'gomisql 2 done cents 0123abcd 063a8d1675ea 264082000000001' AS receipt;
CREATE VIEW gomisql_fill_4567abcd AS SELECT 'gomisql 2 begun fill 4567abcd 6df39cf59073 264082000000004' AS receipt;
CREATE VIEW gomisql_prices_changed AS SELECT 'gomisql 2 done prices changed 8b8c14b43000 264082000000003' AS receipt;
CREATE VIEW prices AS SELECT price FROM items;

INSERT INTO "main"."gate" VALUES ('3');
INSERT INTO "main"."gomisql__at_21928d15af37" VALUES ('264082000000004', 'ranges 1d38584fdea5 2 n2');
INSERT INTO "main"."gomisql__counter" VALUES ('264082000000004');
INSERT INTO "main"."items" VALUES ('1', '501');
INSERT INTO "main"."items" VALUES ('2', '501');
INSERT INTO "main"."items" VALUES ('3', '500');
INSERT INTO "main"."items" VALUES ('4', '500');
INSERT INTO "main"."items" VALUES ('5', '500');
INSERT INTO "main"."items" VALUES ('6', '500');
