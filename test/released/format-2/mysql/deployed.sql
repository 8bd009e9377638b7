/*M!999999\- enable the sandbox mode */ 
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `gomisql_double` (
  `line_1` tinyint(4) NOT NULL DEFAULT 0 COMMENT 'gomisql 1 done double',
  PRIMARY KEY (`line_1`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `gomisql_no_logs` (
  `line_1` tinyint(4) NOT NULL DEFAULT 0 COMMENT 'gomisql 1 done no-logs squashed-cents@aab2c70c3838:logs',
  PRIMARY KEY (`line_1`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `gomisql_squashed_cents` (
  `line_1` tinyint(4) NOT NULL DEFAULT 0 COMMENT 'gomisql 1 done squashed-cents 1_items@155c2eb6b0f4 2_seed@eb60fe501e53 cents@4b6011734cda',
  PRIMARY KEY (`line_1`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
/*!40101 SET @saved_cs_client     = @@character_set_client */;
/*!40101 SET character_set_client = utf8mb4 */;
CREATE TABLE `items` (
  `id` int(11) NOT NULL,
  `price` int(11) DEFAULT NULL,
  PRIMARY KEY (`id`)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_general_ci;
/*!40101 SET character_set_client = @saved_cs_client */;
INSERT INTO `items` VALUES
(1,600);
