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
-- Name: audit; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA audit;


--
-- Name: gomisql_first_event; Type: DOMAIN; Schema: audit; Owner: -
--

CREATE DOMAIN audit.gomisql_first_event AS text DEFAULT 'gomisql 1 done first-event'::text;


--
-- Name: gomisql_double; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.gomisql_double AS text DEFAULT 'gomisql 1 done double'::text;


--
-- Name: gomisql_no_logs; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.gomisql_no_logs AS text DEFAULT 'gomisql 1 done no-logs squashed-cents@766212d9358b:logs'::text;


--
-- Name: gomisql_squashed_cents; Type: DOMAIN; Schema: public; Owner: -
--

CREATE DOMAIN public.gomisql_squashed_cents AS text DEFAULT 'gomisql 1 done squashed-cents 1_items@f121c021db42 2_seed@e234d6316bf1 cents@2f962b45e511'::text;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: events; Type: TABLE; Schema: audit; Owner: -
--

CREATE TABLE audit.events (
    id integer
);


--
-- Name: items; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.items (
    id integer NOT NULL,
    price integer
);


--
-- Data for Name: events; Type: TABLE DATA; Schema: audit; Owner: -
--

INSERT INTO audit.events VALUES (1);


--
-- Data for Name: items; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.items VALUES (1, 600);


--
-- Name: items items_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.items
    ADD CONSTRAINT items_pkey PRIMARY KEY (id);


--
-- PostgreSQL database dump complete
--


