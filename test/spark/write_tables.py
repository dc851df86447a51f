"""Writes nights of a Delta and an Iceberg table. Keeps a copy of each night, with the rows that Spark reads."""

import json
import shutil
import sys
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

WORK = Path(sys.argv[1])
SETTINGS = {
    "sql.extensions": "io.delta.sql.DeltaSparkSessionExtension,"
    "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "sql.catalog.ice": "org.apache.iceberg.spark.SparkCatalog",
    "sql.catalog.ice.type": "hadoop",
    "sql.catalog.ice.cache-enabled": "false",
    "sql.catalog.ice.warehouse": str(WORK),
    "sql.shuffle.partitions": "1",
    "databricks.delta.snapshotPartitions": "1",
}
ROWS = """select cast(id as int) as id, if(id < 10, 'sul', 'São Paulo') as `região`, cast(id as int) as v,
    nullif(concat('k', id), 'k15') as code from range(0, 20, 1, 1)"""

builder = SparkSession.builder
for setting, value in SETTINGS.items():
    builder = builder.config(f"spark.{setting}", value)
spark = builder.getOrCreate()
nights: dict[str, list[dict[str, Any]]] = {"delta": [], "iceberg": []}


def night(name: str, table: str, folder: Path, *statements: str) -> None:
    for statement in statements:
        spark.sql(statement.replace("$table", table))
    copy = shutil.copytree(folder, WORK / f"{name}-{len(nights[name])}")
    rows = spark.sql(f"select id, `região`, v from {table} order by id").collect()
    nights[name].append({"copy": str(copy), "rows": rows})


def delete_equal(folder: Path, partition: str, codes: list[str | None]) -> None:
    """Spark's SQL writes no equality deletes, so this calls Iceberg's own writer."""
    gateway: Any = spark.sparkContext._gateway
    iceberg = gateway.jvm.org.apache.iceberg
    table = iceberg.hadoop.HadoopTables().load(str(folder))
    schema = table.schema().select(["code"])
    ids = gateway.new_array(gateway.jvm.int, 1)
    ids[0] = schema.findField("code").fieldId()
    key = iceberg.data.GenericRecord.create(table.spec().partitionType())
    key.set(0, partition)
    file = iceberg.encryption.EncryptedFiles.plainAsEncryptedOutput(
        table.io().newOutputFile(f"{folder}/data/equal.parquet")
    )
    factory = iceberg.data.GenericAppenderFactory(table.schema(), table.spec(), ids, schema, None)
    writer = factory.newEqDeleteWriter(file, iceberg.FileFormat.PARQUET, key)
    for code in codes:
        record = iceberg.data.GenericRecord.create(schema)
        record.set(0, code)
        writer.write(record)
    writer.close()
    table.newRowDelta().addDeletes(writer.toDeleteFile()).commit()


DELETE = "delete from $table where id in (1, 3)"
UPDATE = "update $table set v = -1 where id = 5"

folder = WORK / "delta"
delta = ("delta", f"delta.`{folder}`", folder)
night(
    *delta,
    f"""create table $table using delta partitioned by (`região`) tblproperties (
        'delta.enableDeletionVectors' = 'true', 'delta.columnMapping.mode' = 'name',
        'delta.checkpointPolicy' = 'v2', 'delta.checkpointInterval' = '2') as {ROWS}""",
)
night(*delta, DELETE)
night(*delta, UPDATE)

folder = WORK / "db" / "t"
ice = ("iceberg", "ice.db.t", folder)
night(
    *ice,
    f"""create table $table using iceberg partitioned by (`região`) tblproperties (
        'format-version' = '3', 'write.delete.mode' = 'merge-on-read',
        'write.update.mode' = 'merge-on-read', 'read.parquet.vectorization.enabled' = 'false') as {ROWS}""",
)
night(*ice, DELETE)
night(*ice, UPDATE)
delete_equal(folder, "São Paulo", ["k2", "k12", None])
night(*ice)

(WORK / "nights.json").write_text(json.dumps(nights))
spark.stop()
