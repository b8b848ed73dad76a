"""As much of a W&B server as the real client needs for a run, on loopback."""

import gzip
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.runs, self.history, self.uploads, self.logins = {}, [], [], set()
        self.exit_codes, self.committed = [], []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def stream(self, sent):
        rows = sent.get("files", {}).get("wandb-history.jsonl", {}).get("content", [])
        self.history += map(json.loads, rows)
        self.exit_codes += [sent["exitcode"]] if sent.get("complete") else []
        return {}

    def graphql(self, query, given):
        name = re.search(r"(?:query|mutation) (\w+)", query)[1]
        if name == "Viewer":
            return {"viewer": {"id": "1", "entity": "lab", "username": "me"}}
        if name == "UpsertBucket":
            self.runs.setdefault(given["name"], {}).update({k: v for k, v in given.items() if v})
            project = {"id": "1", "name": "eeg", "entity": {"id": "1", "name": "lab"}}
            bucket = {"id": "1", "name": given["name"], "displayName": "", "project": project}
            return {"upsertBucket": {"bucket": bucket, "inserted": True}}
        if name == "CreateRunFiles":
            files = [{"name": n, "uploadUrl": f"{self.url}/{n}"} for n in given["files"]]
            return {"createRunFiles": {"runID": "1", "uploadHeaders": [], "files": files}}
        if name == "CreateArtifact":
            wanted = given.get("input", given)
            artifact = {"id": wanted["artifactCollectionName"], "state": "PENDING"}
            return {"createArtifact": {"artifact": artifact | {"artifactSequence": {}}}}
        if name in ("CreateArtifactManifest", "UpdateArtifactManifest"):
            file = {"id": "1", "uploadUrl": f"{self.url}/manifest", "uploadHeaders": []}
            return {name[0].lower() + name[1:]: {"artifactManifest": {"id": "1", "file": file}}}
        if name == "CreateArtifactFiles":
            edges = [
                {"node": {"uploadUrl": f"{self.url}/{file['name']}", "artifact": {"id": "1"}}}
                for file in given.get("input", given)["artifactFiles"]
            ]
            return {"createArtifactFiles": {"files": {"edges": edges}}}
        if name == "CommitArtifact":
            self.committed.append(given["artifactID"])
        return {"project": None}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body
        self.server.logins.add(self.headers.get("Authorization"))
        if self.path.endswith("/graphql"):
            asked = json.loads(body)
            return self.answer(
                {"data": self.server.graphql(asked["query"], asked.get("variables"))}
            )
        is_stream = self.path.endswith("/file_stream")
        return self.answer(self.server.stream(json.loads(body)) if is_stream else {})

    def do_PUT(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.uploads.append(self.path[1:])
        self.answer({})

    def answer(self, content):
        body = json.dumps(content).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass
