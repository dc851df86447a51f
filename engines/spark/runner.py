"""Runs Refinery's jobs on Spark, one application for a whole run. It knows no model.

A job is a file of SQL steps in <mailbox>/requests, and its answer goes to <mailbox>/responses.
The runner ends when <mailbox>/open is removed, or after a long quiet spell.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import re
import time
from concurrent.futures import Future, ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, Observation, Row, SparkSession
from pyspark.sql import functions as F

FORMAT_VERSION = 3
POLL_SECONDS = 0.05
JOBS_AT_ONCE = 4
LARGEST_EXACT_INTEGER = 2**53 - 1
ROW_BITS = 33  # monotonically_increasing_id() is the partition, then the row within it in this many bits.
SCHEME = "^[a-z0-9]+:/+"

# Results depend on these, so they override the cluster's own.
SEMANTICS = {
    "spark.sql.analyzer.maxIterations": "1000",
    "spark.sql.ansi.enabled": "true",
    "spark.sql.caseSensitive": "false",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.variable.substitute": "false",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.inferTimestampNTZ.enabled": "false",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
}
TUNING = {
    "spark.sql.adaptive.coalescePartitions.parallelismFirst": "false",
    # It copies each computed join key into a filter below the join, which then computes it twice.
    "spark.sql.constraintPropagation.enabled": "false",
    # The plan is printed anew after every stage.
    "spark.sql.maxPlanStringLength": "20000",
    "spark.sql.ui.explainMode": "simple",
}
# Faults of the SQL or the data, which a retry cannot mend.
FINAL = re.compile(
    r"AnalysisException|ParseException|\[(?:CAST_|ARITHMETIC_|NUMERIC_|DIVIDE_|INVALID_ARRAY)|more than one row"
    r"|Could not read footer|ParquetDecodingException|error while reading file|Illegal Parquet type"
    r"|\[REFUSED\]"
)


class Files:
    """Small files. Those at a URL go through Hadoop, which on a plain disk would start a process for each."""

    def __init__(self, spark: SparkSession) -> None:
        self.jvm: Any = spark.sparkContext._jvm
        self.path: Any = self.jvm.org.apache.hadoop.fs.Path
        self.conf: Any = spark.sparkContext._jsc.hadoopConfiguration()
        if not self.conf.get("fs.s3.impl"):  # Glue and EMR bring their own.
            self.conf.set("fs.s3.impl", "org.apache.hadoop.fs.s3a.S3AFileSystem")

    def locate(self, location: str) -> tuple[Any, Any]:
        path = self.path(qualified(location))
        return path.getFileSystem(self.conf), path

    def names(self, folder: str) -> list[str]:
        if not self.exists(folder):
            return []
        if "://" not in folder:
            return os.listdir(folder)
        system, path = self.locate(folder)
        return [status.getPath().getName() for status in system.listStatus(path)]

    def exists(self, location: str) -> bool:
        if "://" not in location:
            return os.path.exists(location)
        system, path = self.locate(location)
        return bool(system.exists(path))

    def read(self, location: str) -> bytes:
        if "://" not in location:
            return Path(location).read_bytes()
        system, path = self.locate(location)
        stream = system.open(path)
        try:
            return bytes(self.jvm.org.apache.commons.io.IOUtils.toByteArray(stream))
        finally:
            stream.close()

    def write(self, location: str, content: bytes) -> None:
        # An object appears whole. A file does so only by a rename.
        if "://" not in location:
            draft = Path(f"{location}.draft")
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
            draft.replace(location)
            return
        system, path = self.locate(location)
        stream = system.create(path)
        stream.write(bytearray(content))
        stream.close()

    def uri(self, location: str) -> str:
        return re.sub(SCHEME, "", self.locate(location)[1].toUri().toString())


def qualified(location: str) -> str:
    """A cluster's default file system may be HDFS, so a plain path says that it is a file."""
    return location if "://" in location else f"file://{location}"


def read_parquet(spark: SparkSession, locations: list[str]) -> DataFrame:
    reader = spark.read.option("recursiveFileLookup", "true").option("__globPaths__", "false")
    return reader.parquet(*map(qualified, locations))


def scan(spark: SparkSession, files: Files, locations: list[str]) -> DataFrame:
    rows = read_parquet(spark, locations)
    if len(locations) == 1:
        return rows.withColumn("_file", F.lit(0))
    uris = F.split(F.lit("\n".join(files.uri(location) for location in locations)), "\n")
    # The grouping tells Spark that the key is unique, so it drops the join where nothing reads the index.
    indexes = (
        spark.range(1)
        .select(F.posexplode(uris).alias("_index", "__uri"))
        .groupBy("__uri")
        .agg(F.min("_index").alias("_index"))
    )
    located = rows.withColumn("__uri", F.regexp_replace("_metadata.file_path", SCHEME, ""))
    index = F.coalesce("_index", F.raise_error(F.concat(F.lit("unlisted file "), "__uri")))
    return located.join(F.broadcast(indexes), "__uri", "left").withColumn("_file", index).drop("__uri", "_index")


def number(spark: SparkSession, rows: DataFrame, order: list[str], scratch: str) -> DataFrame:
    """Numbers rows without gathering them: a range sort, then each partition's offset."""
    ordered = rows.orderBy(*[F.col(name).asc_nulls_last() for name in order])
    # Written out, so that the ids stay as they are if an executor is lost.
    ordered.withColumn("__id", F.monotonically_increasing_id()).write.parquet(qualified(scratch))
    stored = read_parquet(spark, [scratch])
    partition = F.shiftright("__id", ROW_BITS)
    sizes = {row[0]: row[1] for row in stored.groupBy(partition).count().collect()}
    offsets = [0]
    for index in range(max(sizes, default=0)):
        offsets.append(offsets[-1] + sizes.get(index, 0))
    offset = F.split(F.lit(",".join(map(str, offsets))), ",").cast("array<bigint>")[partition.cast("int")]
    return stored.withColumn("_number", offset + F.col("__id") % 2**ROW_BITS + 1).drop("__id")


def to_cell(value: object) -> object:
    if isinstance(value, Row):
        return {name: to_cell(field) for name, field in value.asDict().items()}
    if isinstance(value, dict):
        return [{"key": to_cell(key), "value": to_cell(item)} for key, item in value.items()]
    if isinstance(value, list):
        return [to_cell(item) for item in value]
    if isinstance(value, Decimal) and Decimal(repr(float(value))) == value:
        return float(value)
    if isinstance(value, int):
        return value if abs(value) <= LARGEST_EXACT_INTEGER else str(value)
    if isinstance(value, float) and math.isfinite(value):
        return value
    return None if value is None else str(value)


def run_step(
    spark: SparkSession, files: Files, step: dict[str, Any], scratch: str
) -> DataFrame | dict[str, Any] | None:
    kind = step["kind"]
    if kind == "scan":
        return scan(spark, files, [file["location"] for file in step["files"]])
    if kind == "write":
        partition_by = step.get("partitionBy") or []
        hint = f"rebalance({', '.join(f'`{name}`' for name in partition_by)})" if partition_by else "rebalance"
        # Evens out the files' sizes, however the work was split.
        balanced = spark.sql(f"select /*+ {hint} */ * from ({step['sql']}) as written")
        for field in step.get("fieldIds") or []:
            balanced = balanced.withMetadata(field["name"], {"parquet.field.id": field["id"]})
        seen = Observation()
        rows = balanced.observe(seen, F.count(F.lit(1)).alias("rows")) if step.get("counted") else balanced
        rows.write.partitionBy(*partition_by).parquet(qualified(step["location"]))
        return {"columns": ["rows"], "rows": [[seen.get.get("rows", 0)]]} if step.get("counted") else None
    rows = spark.sql(step["sql"])
    if kind == "query":
        scales = [getattr(field.dataType, "scale", None) for field in rows.schema.fields]
        cells = [[to_cell(value) for value in row] for row in rows.collect()]
        return {"columns": rows.columns, "rows": cells, **({"scales": scales} if any(scales) else {})}
    if kind == "number":
        return number(spark, rows, step["orderBy"], scratch)
    return rows.persist() if kind == "cache" else rows


def describe(error: Exception, step: int) -> dict[str, Any]:
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("\t")]
    text = f"{type(error).__name__}: {' '.join(lines)}"
    cause = re.search(r"\[[A-Z_]{6,}[A-Z_.]*\].*", text)
    return {"message": (cause.group() if cause else text)[:1000], "step": step, "isFinal": bool(FINAL.search(text))}


def answer(root: SparkSession, files: Files, mailbox: str, job: str) -> None:
    spark = root.newSession()  # Views of its own.
    for name, value in SEMANTICS.items():
        spark.conf.set(name, value)
    for name, value in TUNING.items():
        spark.conf.set(name, root.sparkContext.getConf().get(name, value))
    spark.sparkContext.setJobGroup(job, job, interruptOnCancel=True)
    response: dict[str, Any] = {"formatVersion": FORMAT_VERSION, "results": []}
    relations: list[DataFrame] = []
    index = -1
    try:
        for index, step in enumerate(json.loads(files.read(f"{mailbox}/requests/{job}.json"))["steps"]):
            outcome = run_step(spark, files, step, f"{mailbox}/scratch/{job}-{index}")
            if isinstance(outcome, DataFrame):
                outcome.createTempView(f"`{step['name']}`")
                relations.append(outcome)
            elif outcome is not None:
                response["results"].append(outcome)
    except Exception as error:
        response["error"] = describe(error, index)
    for relation in relations:
        if relation.is_cached:
            relation.unpersist()
    files.write(f"{mailbox}/responses/{job}.json", json.dumps(response).encode())


def serve(spark: SparkSession, mailbox: str, idle_seconds: float) -> None:
    files = Files(spark)
    jobs: dict[str, Future[None]] = {}
    busy_at = time.monotonic()
    with ThreadPoolExecutor(JOBS_AT_ONCE) as pool:
        while files.exists(f"{mailbox}/open") and time.monotonic() - busy_at < idle_seconds:
            for name in files.names(f"{mailbox}/requests"):
                job, _, ending = name.partition(".")
                if ending == "json" and job not in jobs:
                    jobs[job] = pool.submit(answer, spark, files, mailbox, job)
                elif ending == "cancel" and job in jobs and not jobs[job].done():
                    spark.sparkContext.cancelJobGroup(job)
            for future in jobs.values():
                if future.done():
                    future.result()  # An answer that could not be written must not leave its asker waiting.
                else:
                    busy_at = time.monotonic()
            time.sleep(POLL_SECONDS * (5 if "://" in mailbox else 1))
        spark.sparkContext.cancelAllJobs()


def main() -> None:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--mailbox", required=True)
    parser.add_argument("--idle-seconds", type=float, required=True)
    arguments, _ = parser.parse_known_args()  # Glue adds arguments of its own.
    os.environ["TZ"] = "UTC"  # Collected timestamps are in Python's zone.
    time.tzset()
    spark = SparkSession.builder.getOrCreate()
    try:
        serve(spark, arguments.mailbox, arguments.idle_seconds)
    finally:
        spark.stop()


if __name__ == "__main__":
    main()
