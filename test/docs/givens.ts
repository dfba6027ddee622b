// What each page's examples take for granted.
export interface Given {
  files?: Record<string, string | Uint8Array>;
  /** Statements that run once, before the examples. */
  statements?: string;
  /** The bundle that the page's `sql` fences have open for changes. */
  bundle?: string;
}

const ORDERS = 'id,region,amount,status,email\n1,north,50,paid,ann@example.org\n2,south,150,open,\n';
const SALES = {
  files: { 'orders.csv': ORDERS },
  statements: "CREATE 'sales'; ATTACH 'orders.csv'; COMMIT 'Orders'",
};

export const GIVENS: Record<string, Given> = {
  'README.md': { files: { 'seattle-weather.csv': 'date,weather\n2012-01-01,drizzle\n2012-01-02,rain\n' } },
  'docs/backup.md': SALES,
  'docs/checks.md': { ...SALES, bundle: 'sales' },
  'docs/clients.md': SALES,
  'docs/files.md': {
    files: {
      'sales.csv': ORDERS,
      'umsatz.csv': Buffer.from('tag;betrag;stadt\n03/04/2024;1,50;K\x94ln\n', 'latin1'),
      'page.json': '{ "total": 1, "page": 1, "results": { "items": [{ "id": 3 }] } }',
    },
    statements: "EXPORT DATA TO 'report.xlsx' SELECT 4 AS id",
  },
  'docs/search.md': {
    files: {
      'articles.csv': 'id,title,body\n7,Machines,A machine runs a neural network\n8,Nets,A network\n',
    },
    statements: "CREATE 'articles'; ATTACH 'articles.csv'; COMMIT 'Articles'",
    bundle: 'articles',
  },
  'docs/security.md': SALES,
  'docs/serving.md': {
    files: { ...SALES.files, 'logs/monday.jsonl': '{ "level": "info" }\n' },
    statements: `${SALES.statements}; EXPORT DATA TO 'prices.xlsx'`,
  },
  'docs/sources.md': {
    files: { 'incoming/orders.csv': ORDERS },
    statements: "CREATE 'events'; CREATE SOURCE USING remote_dir WITH (url = 'incoming'); COMMIT 'Source'",
  },
  'docs/versions.md': SALES,
};
