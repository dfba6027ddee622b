import sys

from engine import serve
from pyspark.sql import SparkSession

SETTINGS = {
    "spark.driver.extraClassPath": f"{sys.argv[1]}/*",
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.sql.session.timeZone": "UTC",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.databricks.delta.retentionDurationCheck.enabled": "false",
    # The tables are tiny, so all the time would go to compiling and to tasks.
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.sources.parallelPartitionDiscovery.parallelism": "1",
    "spark.databricks.delta.snapshotPartitions": "1",
}
spark = SparkSession.builder.master("local[1]").config(map=SETTINGS).getOrCreate()


def query(location, sql):
    """`{t}` stands for the table."""
    rows = spark.sql(sql.replace("{t}", f"delta.`{location}`")).collect()
    return [row.asDict(recursive=True) for row in rows]


serve(globals())
spark.stop()
