package ealp.streams;

import ealp.v1.Allocation;
import ealp.v1.Correction;
import ealp.v1.Fill;
import ealp.v1.Instruction;
import ealp.v1.TradeEvent;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;

/**
 * Holds each order's events, in any order of arrival, and allocates it once they add up.
 *
 * <p>A fill is one small entry under its exec id, and is kept so that its repeat is known. An
 * order's fills are read back by one scan, when it completes and when it is amended. Only a
 * completed order can be amended.
 */
final class OrderProcessor implements Processor<byte[], TradeEvent, byte[], Allocation> {
  static final String FILLS = "fills";
  static final String INSTRUCTIONS = "instructions";
  static final String PROGRESS = "progress";

  /** Stands in for a busted or corrected fill, so that a repeat does not bring it back. */
  private static final Fill GONE = Fill.newBuilder().setQuantity("0").build();

  private final StringSerializer prefixes = new StringSerializer();
  private ProcessorContext<byte[], Allocation> context;
  private KeyValueStore<String, Fill> fills;
  private KeyValueStore<String, Instruction> instructions;
  private KeyValueStore<String, Progress> progress;

  @Override
  public void init(ProcessorContext<byte[], Allocation> context) {
    this.context = context;
    fills = context.getStateStore(FILLS);
    instructions = context.getStateStore(INSTRUCTIONS);
    progress = context.getStateStore(PROGRESS);
  }

  @Override
  public void process(Record<byte[], TradeEvent> record) {
    TradeEvent event = record.value();
    String order = event.getOrderId() + '\0' + event.getTradeDate() + '\0' + event.getSource() + '\0';
    switch (event.getEventCase()) {
      case FILL -> fill(record, order, event.getFill());
      case INSTRUCTION -> instruct(record, order, event.getInstruction());
      case COMPLETED -> complete(record, order, event.getCompleted().getFilledQuantity());
      case BUST -> amend(record, order, event.getBust().getRefExecId(), null);
      case CORRECTION -> amend(record, order, event.getCorrection().getRefExecId(), event.getCorrection());
      default -> throw new UnsupportedOperationException(event.getEventCase().name());
    }
  }

  private void fill(Record<byte[], TradeEvent> record, String order, Fill fill) {
    Fill withoutId = fill.toBuilder().clearExecId().build();
    Progress before = progress.get(order);
    if (before == null) {
      // A repeat only overwrites itself, and not looking for one saves a read of the store.
      fills.put(order + fill.getExecId(), withoutId);
    } else if (fills.putIfAbsent(order + fill.getExecId(), withoutId) == null) {
      var held = new BigDecimal(before.getHeldQuantity()).add(new BigDecimal(fill.getQuantity()));
      settle(record, order, before.toBuilder().setHeldQuantity(held.toPlainString()), null);
    }
  }

  private void instruct(Record<byte[], TradeEvent> record, String order, Instruction instruction) {
    if (instruction.equals(instructions.get(order))) {
      return;
    }
    instructions.put(order, instruction);
    Progress before = progress.get(order);
    if (before != null) {
      settle(record, order, before.toBuilder(), null);
    }
  }

  private void complete(Record<byte[], TradeEvent> record, String order, String stated) {
    Progress before = progress.get(order);
    if (before != null && before.getStatedQuantity().equals(stated)) {
      return;
    }
    List<Fill> held = fillsOf(order);
    BigDecimal sum = BigDecimal.ZERO;
    for (Fill fill : held) {
      sum = sum.add(new BigDecimal(fill.getQuantity()));
    }
    var after = before == null ? Progress.newBuilder() : before.toBuilder();
    settle(record, order, after.setStatedQuantity(stated).setHeldQuantity(sum.toPlainString()), held);
  }

  /** A bust has no {@code correction}. The completion stands, as it came before. */
  private void amend(Record<byte[], TradeEvent> record, String order, String execId, Correction correction) {
    Progress before = progress.get(order);
    Fill amended = fills.get(order + execId);
    if (before == null || amended == null) {
      throw new UnsupportedOperationException("an amendment before its fill or the completion");
    }
    if (amended.equals(GONE)) {
      return;
    }
    fills.put(order + execId, GONE);
    if (correction != null) {
      var corrected = Fill.newBuilder().setPrice(correction.getPrice()).setQuantity(correction.getQuantity());
      fills.put(order + correction.getExecId(), corrected.build());
    }
    settle(record, order, before.toBuilder(), null);
  }

  /** Stores the progress, and publishes if the order is ready. {@code held} is null if unread. */
  private void settle(
      Record<byte[], TradeEvent> record, String order, Progress.Builder after, List<Fill> held) {
    var stated = new BigDecimal(after.getStatedQuantity());
    boolean addsUp = stated.signum() > 0 && stated.compareTo(new BigDecimal(after.getHeldQuantity())) == 0;
    Instruction instruction = addsUp ? instructions.get(order) : null;
    if (instruction != null) {
      after.setRevision(after.getRevision() + 1);
      var block = new Block(instruction, held == null ? fillsOf(order) : held);
      context.forward(record.withValue(block.allocate(record.value(), after.getRevision())));
    }
    progress.put(order, after.build());
  }

  private List<Fill> fillsOf(String order) {
    var found = new ArrayList<Fill>();
    try (var entries = fills.prefixScan(order, prefixes)) {
      entries.forEachRemaining(
          entry -> found.add(entry.value.toBuilder().setExecId(entry.key.substring(order.length())).build()));
    }
    found.removeIf(fill -> fill.getPrice().isEmpty());
    return found;
  }
}
