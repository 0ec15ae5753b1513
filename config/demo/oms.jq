# Makes events of the records of the made-up platform in `ealp demo` and docker-compose.yml, such as
#   {"type":"EXECUTION","orderRef":"B-1","businessDay":"2026-12-17","execId":"X1","px":"187.42","qty":"300"}
# docs/connecting.md says how to write one for yours.
{order_id: .orderRef, trade_date: .businessDay}
+ if .type == "EXECUTION" then
    {fill: {exec_id: .execId, price: .px, quantity: .qty}}
  elif .type == "SPLIT" then
    {instruction: {
      symbol: .ticker, side: {B: "buy", S: "sell"}[.direction], currency: .ccy, trade_unit: .lot,
      accounts: [.funds[] | {account: .fund, quantity: .shares}]}}
    + if .pointValue then {details: {multiplier: .pointValue}} else {} end
  elif .type == "DONE" then
    {completed: {filled_quantity: .cumQty, charges: [.commission // empty | {kind: "commission", amount: .}]}}
  elif .type == "AMENDED" then
    {correction: {exec_id: .execId, ref_exec_id: .origExecId, price: .px, quantity: .qty}}
  elif .type == "BROKEN" then
    {bust: {ref_exec_id: .origExecId}}
  else
    error("the type \(.type) is new")
  end
