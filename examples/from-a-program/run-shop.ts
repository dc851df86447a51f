import { runModel } from 'refinery';

const result = await runModel('shop', { keep: 30 });
if (result.status === 'failed') throw new Error(result.error?.message);
console.log(`${result.status}: ${result.tables['fato_venda']?.rows} sales`);
