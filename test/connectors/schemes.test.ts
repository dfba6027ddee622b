import { expect, test } from 'vitest';
import { schemeOf } from '../../connectors/schemes.js';
import { requireKey } from '../../server/config/keys.js';

test.each([
  ['S3://lake/sales', 's3'],
  ['acme.my_crm://accounts', 'acme.my_crm'],
  ['C://data/sales', undefined],
  ['data/s3://lake', undefined],
])('the scheme of %s is %s', (location, scheme) => {
  expect(schemeOf(location)).toBe(scheme);
});

test.each(['https', 'ftps', 'sftp', 'postgresql', 'mariadb'])(
  'a password can be set for a prefix that starts with %s://',
  (scheme) => {
    expect(requireKey(`${scheme}://db.example`, 'password')).toEqual({ secret: true });
  },
);
