"""A stand-in for a Schema Registry, with the routes that Confluent's serializers and our client use."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

USER, PASSWORD = "tracker", "s3cret"


def avro_record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        schema = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path.startswith("/apis/registry/"):  # Apicurio's own route
            self.server.schemas.append({"schema": json.dumps(schema)})
            number = len(self.server.schemas)
            return self.answer(200, {"id": "value", "version": "1", "globalId": number, "contentId": number})
        self.server.schemas.append(schema)
        self.answer(200, schema | {"id": len(self.server.schemas)})

    def do_GET(self):
        if self.path.startswith("/associations"):
            return self.answer(404, {"error_code": 404, "message": "Not Found"})
        self.server.asked.append(self.path)
        number = int(self.path.partition("?")[0].rpartition("/")[2])  # a subject's versions are the ids
        if self.server.is_down:
            self.answer(503, {})
        elif self.headers["Authorization"] != "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode():
            self.answer(401, {"error_code": 401})
        elif number > len(self.server.schemas):
            self.answer(404, {"error_code": 40403, "message": "Schema not found"})
        else:
            self.answer(200, self.server.schemas[number - 1])

    def answer(self, status, content):
        body = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Registry(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.schemas, self.asked, self.is_down = [], [], False
        self.url = f"http://{USER}:{PASSWORD}@127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def framed(self, schema, records):
        """The records as Confluent's serializer writes them, for an Avro schema or a JSON one."""
        client = SchemaRegistryClient({"url": f"http://127.0.0.1:{self.server_port}"})
        text = json.dumps(schema)
        write = AvroSerializer(client, text) if schema["type"] == "record" else JSONSerializer(text, client)
        return [write(record, SerializationContext("edges", MessageField.VALUE)) for record in records]
