// Kaggle's own client must be content with the stand-in, and ask it what our connector asks.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fetchAll } from '../../connectors/fixtures.js';
import { KAGGLE_TOKEN, KAGGLE_USER, kaggleStandIn } from '../../connectors/kaggle-stand-in.js';
import { run } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { interopPython } from '../../support/tools.js';

// Importing kaggle logs in at once, so all its endpoints are pointed at the stand-in before that.
const CLIENT = `
import json, sys
from kagglesdk import kaggle_env

for name in kaggle_env._env_to_endpoint:
    kaggle_env._env_to_endpoint[name] = sys.argv[1] + ("/api" if name == kaggle_env.KaggleEnv.PROD else "")

from kaggle import api
from kagglesdk.datasets.types.dataset_api_service import ApiGetDatasetRequest

request = ApiGetDatasetRequest()
request.owner_slug, request.dataset_slug = "ada", "lakes"
with api.build_kaggle_client() as client:
    version = client.datasets.dataset_api_client.get_dataset(request).current_version_number
dataset, token, sizes = f"ada/lakes/{version}", None, {}
while token != "":
    page = api.dataset_list_files(dataset, page_token=token, page_size=200)
    sizes.update({file.name: file.total_bytes for file in page.files})
    token = page.next_page_token or ""
for name in sizes:
    api.dataset_download_file(dataset, name, path=".", unzip=True)
print(json.dumps(sizes))
`;

test.each([
  ['a token', { KAGGLE_API_TOKEN: KAGGLE_TOKEN }, { token: KAGGLE_TOKEN }],
  ['a key', { KAGGLE_USERNAME: KAGGLE_USER.username, KAGGLE_KEY: KAGGLE_USER.key }, KAGGLE_USER],
])(
  "with %s, Kaggle's client and ours send the same requests and get the same files",
  async (_, variables, login) => {
    const files = { 'a.csv': 'id\n1\n', 'big.csv': 'id\n2\n', 'deep/c.csv': 'id\n33\n' };
    const { state, api, config } = await kaggleStandIn({}, files);
    Object.assign(state, { isPrivate: true, zipped: ['big.csv'] });
    const requests = () =>
      api.requests
        .splice(0)
        .filter(({ url }) => !/IntrospectToken|GetDatasetMetadata/.test(url!))
        .map(({ method, url, headers, body }) => [method, url, headers.authorization, JSON.parse(body)]);

    const cwd = folder();
    const env = { ...variables, HOME: folder(), KAGGLE_CONFIG_DIR: folder(), no_proxy: '*' };
    const outcome = await run(interopPython(), ['-c', CLIENT, api.url], {
      cwd,
      env,
    });
    expect(outcome.status, outcome.stderr).toBe(0);
    expect(JSON.parse(outcome.stdout.trim().split('\n').at(-1)!)).toEqual({
      'a.csv': 5,
      'big.csv': 5,
      'deep/c.csv': 6,
    });
    for (const [name, content] of Object.entries(files))
      expect(readFileSync(join(cwd, name), 'utf8')).toBe(content);
    const theirs = requests();

    expect(
      await fetchAll(
        'kaggle',
        { dataset: 'ada/lakes' },
        { config: { kaggle: { ...config.kaggle, ...login } } },
      ),
    ).toEqual(files);
    expect(requests()).toEqual(theirs);
  },
);
