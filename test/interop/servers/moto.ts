import { interopPython } from '../../support/tools.js';
import { BUCKET, type Emulator, launch } from './emulator.js';

// moto checks If-None-Match and stores the object in two steps, so its own threaded server could let two racers win.
const ONE_REQUEST_AT_A_TIME = `
import sys, threading
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import run_simple

moto, lock = DomainDispatcherApplication(create_backend_app), threading.Lock()

def app(environ, start_response):
    with lock:
        return moto(environ, start_response)

run_simple("127.0.0.1", int(sys.argv[1]), app, threaded=True)
`;

/** S3, by moto. */
export async function startMoto(): Promise<Emulator> {
  const { endpoint, stop } = await launch(interopPython(), (port) => ['-c', ONE_REQUEST_AT_A_TIME, port]);
  await fetch(`${endpoint}/${BUCKET}`, { method: 'PUT' });
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'testing',
    AWS_SECRET_ACCESS_KEY: 'moto-secret-key',
  };
  return { root: `s3://${BUCKET}`, endpoint, env, stop };
}
