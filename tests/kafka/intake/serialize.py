"""Writes the record of the Avro recipe with each of Confluent's serializers.

serialize.py BROKERS REGISTRY_URL RECORD AVRO_TOPIC PROTOBUF_TOPIC JSON_TOPIC

Each topic gets it twice, under other order ids: with the schema's id before the value, and with
its GUID in a header. The Avro and protobuf schemas both refer to another.
"""

import importlib
import json
import subprocess
import sys
import tempfile
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from confluent_kafka import Producer
from confluent_kafka.schema_registry import (
    Schema,
    SchemaReference,
    SchemaRegistryClient,
    header_schema_id_serializer,
    prefix_schema_id_serializer,
)
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

BROKERS, URL, RECORD, *TOPICS = sys.argv[1:]
REGISTRY = SchemaRegistryClient({"url": URL})


def avro_record(name: str, **fields: object) -> str:
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return json.dumps({"type": "record", "name": name, "fields": listed})


def as_avro(record: dict[str, Any], settings: dict[str, Any]) -> tuple[Any, Any]:
    price = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    execution = avro_record("oms.Execution", id="string", price=price, quantity="long")
    REGISTRY.register_schema("execution", Schema(execution, "AVRO"))
    block = avro_record(
        "oms.Block",
        id="string",
        day={"type": "int", "logicalType": "date"},
        ticker=["null", "string"],
        funds={"type": "map", "values": "int"},
        executions={"type": "array", "items": "oms.Execution"},
    )
    schema = Schema(block, "AVRO", [SchemaReference("oms.Execution", "execution", 1)])
    value = record | {"day": date.fromisoformat(record["day"])}
    return AvroSerializer(REGISTRY, schema, conf=settings), value


def generated_block() -> Any:
    known = importlib.import_module("google.type.date_pb2").__file__
    with tempfile.TemporaryDirectory() as folder:
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"--python_out={folder}"]
        paths = ["-I.", f"-I{Path(str(known)).parents[2]}"]
        subprocess.run([*protoc, *paths, "block.proto", "execution.proto"], check=True)
        sys.path.append(folder)
        return importlib.import_module("block_pb2").Reports.Block


def as_protobuf(record: dict[str, Any], settings: dict[str, Any]) -> tuple[Any, Any]:
    block, day = generated_block(), date.fromisoformat(record["day"])
    typed = {
        "day": {"year": day.year, "month": day.month, "day": day.day},
        "executions": [
            it | {"price": {"value": str(it["price"])}} for it in record["executions"]
        ],
    }
    return ProtobufSerializer(block, REGISTRY, settings), block(**record | typed)


def as_json(record: dict[str, Any], settings: dict[str, Any]) -> tuple[Any, Any]:
    schema = json.dumps({"title": "Block", "type": "object"})
    value = json.loads(json.dumps(record, default=float))
    return JSONSerializer(schema, REGISTRY, conf=settings), value


def main() -> None:
    producer = Producer({"bootstrap.servers": BROKERS})
    formats = {"avro": as_avro, "protobuf": as_protobuf, "json": as_json}
    places = {
        "prefix": prefix_schema_id_serializer,
        "header": header_schema_id_serializer,
    }
    for (name, prepare), topic in zip(formats.items(), TOPICS, strict=True):
        for place, id_serializer in places.items():
            record = json.loads(RECORD, parse_float=Decimal)
            record["id"] = f"{name}-{place}-{record['id']}"
            serialize, value = prepare(record, {"schema.id.serializer": id_serializer})
            context = SerializationContext(topic, MessageField.VALUE, [])
            payload = serialize(value, context)
            producer.produce(topic, payload, headers=context.headers)
    sys.exit(producer.flush(60))


main()
