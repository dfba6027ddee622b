"""An ADBC client. Each line of its input calls one of the functions in REQUESTS, and gets a line of JSON back."""

import json
import random
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pyarrow.compute as pc
from adbc_driver_flightsql import dbapi

URL = sys.argv[1]
ENDLESS = "SELECT sum(hash(range)) FROM range(1000000000000000)"


def read(sql, pause=0):
    """Reads a whole result, and pauses for this many seconds after each megabyte."""
    with dbapi.connect(URL) as connection, connection.cursor() as cursor:
        start, rows = time.perf_counter(), 0
        cursor.execute(sql)
        for batch in cursor.fetch_record_batch():
            rows += batch.num_rows
            if pause:
                time.sleep(pause * batch.nbytes / 1e6)
        return {"ms": (time.perf_counter() - start) * 1000, "rows": rows}


def time_each(queries):
    """Runs each query by itself, and gives its milliseconds and its first value."""
    with dbapi.connect(URL) as connection, connection.cursor() as cursor:
        results = []
        for sql in queries:
            start = time.perf_counter()
            cursor.execute(sql)
            value = cursor.fetch_arrow_table()[0][0].as_py()
            results.append({"ms": (time.perf_counter() - start) * 1000, "value": value})
        return results


def in_parallel(count, seconds, step):
    """Has each of `count` clients take steps for so long, and counts how the steps end."""
    end = time.monotonic() + seconds

    def client(number):
        dice, outcomes = random.Random(number), Counter()
        with dbapi.connect(URL) as connection:
            while time.monotonic() < end:
                try:
                    with connection.cursor() as cursor:
                        outcomes[step(cursor, dice)] += 1
                except Exception as error:
                    outcomes[f"failed: {error!r:.200}"] += 1
        return outcomes

    with ThreadPoolExecutor(count) as pool:
        return sum(pool.map(client, range(count)), Counter())


def expect(found, expected):
    if found != expected:
        raise ValueError(f"{found} is not {expected}")


def scan(cursor, first, count):
    cursor.execute("SELECT * FROM bundle WHERE id >= ? AND id < ?", [first, first + count])
    total = sum(pc.sum(batch["id"]).as_py() or 0 for batch in cursor.fetch_record_batch())
    expect(total, count * (2 * first + count - 1) // 2)
    return "scans"


def look_up(cursor, key):
    cursor.execute("SELECT id, epoch(updated) - epoch(DATE '2020-01-01') FROM bundle WHERE id = ?", [key])
    expect(cursor.fetchall(), [(key, key)])
    return "small queries"


def abandon(cursor):
    cursor.execute("SELECT * FROM bundle")
    cursor.fetch_record_batch().read_next_batch()
    return "cancellations"


def cancel(cursor):
    is_over = threading.Event()

    def insist():
        while not is_over.wait(0.2):
            cursor.adbc_cancel()

    canceller = threading.Thread(target=insist)
    canceller.start()
    try:
        cursor.execute(ENDLESS)
        raise ValueError(f"an endless query gave {cursor.fetchall()}")
    except dbapi.Error as error:
        if "cancel" not in str(error).lower():
            raise
        return "cancellations"
    finally:
        is_over.set()
        canceller.join()


def mix(clients, seconds, rows):
    def step(cursor, dice):
        roll = dice.random()
        if roll < 0.85:
            return look_up(cursor, dice.randrange(rows))
        if roll < 0.92:
            return scan(cursor, dice.randrange(rows - rows // 6), rows // 6)
        return abandon(cursor) if roll < 0.96 else cancel(cursor)

    return in_parallel(clients, seconds, step)


def scans(clients, seconds, rows):
    return in_parallel(clients, seconds, lambda cursor, _: scan(cursor, 0, rows))


REQUESTS = {"read": read, "time_each": time_each, "mix": mix, "scans": scans}

if __name__ == "__main__":
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(REQUESTS[name](*arguments)), flush=True)
