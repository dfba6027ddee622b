import { expect, test } from 'vitest';
import { folder } from '../support/folder.js';
import { sql } from '../support/in-process.js';

test('three months of differently spelled exports are cleaned, and a fourth lands in the same way', async () => {
  const root = folder({
    'jan.csv':
      'Customer ID,Full Name,SSN,E-Mail,Status,Amount\n1,Ann,111,a@x,closed_won,10\n2,Bob,222,b@x,lost,20\n',
    'feb.csv':
      'customer_id,full_name,ssn,e_mail,status,amount\n3,Cy,333,,closed_won,30\n4,Di,444,d@x,closed_won,40\n',
    'mar.csv': 'CUSTOMER-ID,FULL-NAME,SSN,E MAIL,STATUS,AMOUNT\n5,Ed,555,e@x,closed_won,-50\n',
    'apr.csv':
      'Amount,customer.id,FULL NAME,Ssn,(e mail),status\n60,6,Flo,6-6-6,f@x,closed_won\n70,7,Gus,7,,closed_won\n80,8,Hal,8,h@x,lost\n',
  });
  await sql(
    root,
    `CREATE 'sales'; ATTACH 'jan.csv'; ATTACH 'feb.csv'; ATTACH 'mar.csv'; NORMALIZE COLUMN NAMES;
     ALWAYS DELETE WHERE e_mail IS NULL; ALWAYS UPDATE SET amount = amount * 100;
     DROP COLUMN ssn; DROP COLUMN e_mail; FILTER WHERE status = 'closed_won'; COMMIT 'First quarter'`,
  );
  await sql(root, "OPEN 'sales'; EXTEND; ATTACH 'apr.csv'; COMMIT 'April'");

  const [rows, history, count] = await sql(root, 'SELECT * FROM bundle; SHOW HISTORY; SHOW COUNT', 'sales');
  expect(rows).toEqual([
    { customer_id: 1, full_name: 'Ann', status: 'closed_won', amount: 1000 },
    { customer_id: 4, full_name: 'Di', status: 'closed_won', amount: 4000 },
    { customer_id: 5, full_name: 'Ed', status: 'closed_won', amount: -5000 },
    { customer_id: 6, full_name: 'Flo', status: 'closed_won', amount: 6000 },
  ]);
  expect(history!.map(({ version, message }) => [version, message])).toEqual([
    [1, 'First quarter'],
    [2, 'April'],
  ]);
  expect(Object.keys(history![0])).toEqual(['version', 'timestamp', 'author', 'message']);
  expect(count).toEqual([{ count: 4 }]);
  expect(await sql(root, 'SHOW COUNT', 'sales', '--at', '1')).toEqual([[{ count: 3 }]]);
});
