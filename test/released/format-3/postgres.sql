--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: gomisql_cents_0123abcd; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.gomisql_cents_0123abcd AS text DEFAULT 'gomisql 2 done cents 0123abcd 063a8d1675ea 432145000000001'::text;


--
-- Name: gomisql_fill_4567abcd; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.gomisql_fill_4567abcd AS text DEFAULT 'gomisql 2 begun fill 4567abcd 6df39cf59073 432145000000004'::text;


--
-- Name: gomisql_prices_changed; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.gomisql_prices_changed AS text DEFAULT 'gomisql 2 done prices changed 8b8c14b43000 432145000000003'::text;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: gate; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.gate (
    id integer NOT NULL
);


--
-- Name: gomisql__at_21928d15af37; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.gomisql__at_21928d15af37 (
    number bigint NOT NULL,
    reached text NOT NULL
);


--
-- Name: gomisql__counter; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.gomisql__counter (
    number bigint NOT NULL
);


--
-- Name: items; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.items (
    id integer NOT NULL,
    price integer
);


--
-- Name: prices; Type: VIEW; Schema: public; Owner: -
--

CREATE VIEW public.prices AS
 SELECT items.price
   FROM public.items;


--
-- Data for Name: gate; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.gate VALUES (3);


--
-- Data for Name: gomisql__at_21928d15af37; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.gomisql__at_21928d15af37 VALUES (432145000000004, 'ranges 1d38584fdea5 2 n2');


--
-- Data for Name: gomisql__counter; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.gomisql__counter VALUES (432145000000004);


--
-- Data for Name: items; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.items VALUES (3, 500);
INSERT INTO public.items VALUES (4, 500);
INSERT INTO public.items VALUES (5, 500);
INSERT INTO public.items VALUES (6, 500);
INSERT INTO public.items VALUES (1, 501);
INSERT INTO public.items VALUES (2, 501);


--
-- Name: gate gate_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.gate
    ADD CONSTRAINT gate_pkey PRIMARY KEY (id);


--
-- Name: gomisql__at_21928d15af37 gomisql__at_21928d15af37_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.gomisql__at_21928d15af37
    ADD CONSTRAINT gomisql__at_21928d15af37_pkey PRIMARY KEY (number);


--
-- Name: gomisql__counter gomisql__counter_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.gomisql__counter
    ADD CONSTRAINT gomisql__counter_pkey PRIMARY KEY (number);


--
-- Name: items items_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.items
    ADD CONSTRAINT items_pkey PRIMARY KEY (id);


--
-- Name: TABLE gomisql__counter; Type: ACL; Schema: public; Owner: -
--

GRANT SELECT,UPDATE ON TABLE public.gomisql__counter TO PUBLIC;


--
-- PostgreSQL database dump complete
--


