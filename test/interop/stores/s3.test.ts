import { afterAll, beforeAll, expect, test } from 'vitest';
import { inParallel } from '#dist/connectors/stores/in-parallel.js';
import { openBucket } from '#dist/connectors/stores/open-bucket.js';
import { collect, settingsWith } from '../../connectors/stores/fixtures.js';
import { reply, webServer } from '../../connectors/stores/web-server.js';
import { run } from '../../support/command.js';
import { interopPython } from '../../support/tools.js';
import type { Emulator } from '../servers/emulator.js';
import { startMoto } from '../servers/moto.js';

let moto: Emulator;
beforeAll(async () => {
  moto = await startMoto();
});
afterAll(() => moto?.stop());

async function open(endpoint: string) {
  const s3 = { endpoint, region: 'eu-west-1', access_key_id: 'id', secret_access_key: 'key' };
  return openBucket(moto.root, await settingsWith({ s3 }));
}

test('a listing of more than one page is whole', async () => {
  const bucket = await open(moto.endpoint);
  const keys = Array.from({ length: 1001 }, (_, index) => `many/${String(index).padStart(4, '0')} + é`);
  await inParallel(keys, 4, undefined, (key: string) => bucket.put(key, Buffer.of()));
  const pages = await collect<any[]>(bucket.list('many/', { recursive: true }));
  expect(pages).toHaveLength(2);
  expect(pages.flat().map(({ key }) => key)).toEqual(keys);
});

// moto takes any signature, so botocore signs what arrived on the wire again.
const SIGN_AGAIN = `
import json, re, sys
from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

auth = S3SigV4Auth(Credentials("id", "key"), "s3", "eu-west-1")
for seen in json.load(sys.stdin):
    sent = seen["headers"]
    names = re.search("SignedHeaders=([^,]+)", sent["authorization"])[1].split(";")
    request = AWSRequest(seen["method"], "http://" + sent["host"] + seen["url"], {name: sent[name] for name in names})
    request.context["timestamp"] = sent["x-amz-date"]
    print(auth.signature(auth.string_to_sign(request, auth.canonical_request(request)), request))
`;

test("what is sent is what was signed, as Amazon's Python client sees it", async () => {
  const page = '<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>';
  const { url, seen } = await webServer(reply(200, page));
  const bucket = await open(url);
  const key = "it's (1)*/../a+b 100% é!";
  await collect(bucket.list(key, { recursive: false }));
  await bucket.put(key, Buffer.from('x'));
  await collect(bucket.download(key, { start: 1 }));
  await bucket.delete(key);
  const { stdout, stderr } = await run(interopPython(), ['-c', SIGN_AGAIN], { input: JSON.stringify(seen) });
  expect(seen).toHaveLength(4);
  expect(stdout.trim().split('\n'), stderr).toEqual(
    seen.map(({ headers }) => headers.authorization!.slice(-64)),
  );
});
